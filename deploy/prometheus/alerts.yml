# Every node reports the store's gauges, so the rules take their max. They expect the job name "postbud".
# The links are to the package's copy of the runbook; replace their start if you publish it elsewhere.
groups:
  - name: postbud
    rules:
      - alert: PostbudDown
        expr: up{job="postbud"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The node {{ $labels.instance }} does not answer"
          runbook_url: file:///usr/share/doc/postbud/runbook.md#postbuddown
      - alert: PostbudStoreDown
        expr: postbud_store_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The node {{ $labels.instance }} cannot read its store"
          runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudstoredown
      - alert: PostbudRequestsFailing
        expr: sum(increase(postbud_api_requests_total{code="503"}[10m])) > 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "The API turns requests away"
          runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudrequestsfailing
      - alert: PostbudCallFailing
        expr: max by (call, name, severity) (postbud_call_failing) == 1
        for: 1m
        labels: {severity: "{{ $labels.severity }}"}
        annotations:
          summary: "The call {{ $labels.call }}{{ with $labels.name }} for {{ . }}{{ end }} keeps failing"
          runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudcallfailing
      - alert: PostbudWorkerStalled
        expr: postbud_worker_stalled == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The job {{ $labels.worker }} on {{ $labels.instance }} hangs or keeps failing"
          runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudworkerstalled
      - alert: PostbudQueueUnattended
        expr: max by (system) (postbud_queue_unattended) == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.system }} has letters that are due, and no node tries to send them"
          runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudqueueunattended
      - alert: PostbudSystemPaused
        expr: max by (system) (postbud_system_paused) == 1
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.system }} is paused"
          runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudsystempaused
      - alert: PostbudQueueStuck
        expr: max by (system) (postbud_queue_oldest_age_seconds) > 1800 unless on (system) postbud_call_paused{call="send"} == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.system }} has letters that have been queued for over 30 minutes"
          runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudqueuestuck
      - alert: PostbudPollsFailing
        expr: time() - max by (system, call) (postbud_last_poll_timestamp_seconds) > 900 unless on (system, call) postbud_call_paused == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Digital Post has not answered the polls of {{ $labels.system }} for over 15 minutes"
          runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudpollsfailing
      - alert: PostbudCallbacksFailing
        expr: sum by (result) (increase(postbud_callbacks_total{result!="ok"}[1h])) >= 3
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Calls from Digital Post or Beskedfordeler end as {{ $labels.result }}"
          runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudcallbacksfailing
      - alert: PostbudPostUnreceipted
        expr: max by (system) (postbud_inbox_unreceipted_oldest_age_seconds) > 1800 unless on (system) postbud_call_paused{call="receipt_post"} == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.system }} has post that has gone unreceipted for over 30 minutes"
          runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudpostunreceipted
      - alert: PostbudEndpointDeactivated
        expr: max by (endpoint) (postbud_endpoint_deactivated) == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The endpoint {{ $labels.endpoint }} is deactivated"
          runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudendpointdeactivated
      - alert: PostbudReceiptsOverdue
        expr: max by (system) (postbud_overdue_letters) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.system }} has letters with no receipt in time"
          runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudreceiptsoverdue
      - alert: PostbudDateAtRisk
        expr: max by (system) (postbud_date_at_risk_letters) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.system }} has letters that may leave after their doNotDeliverUntilDate"
          runbook_url: file:///usr/share/doc/postbud/runbook.md#postbuddateatrisk
      - alert: PostbudPaperUnsettled
        expr: max by (system, status) (postbud_paper_letters{status=~"failed|unknown"}) > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.system }} has letters that are {{ $labels.status }} on paper"
          runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudpaperunsettled
      - alert: PostbudPaperWaitsForSomeone
        expr: max by (system) (postbud_paper_letters{status="needed"} or postbud_paper_to_print_letters) > 0
        for: 3d
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.system }} has letters that wait for an address, or to be printed and posted"
          runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudpaperwaitsforsomeone
      - alert: PostbudPaperUnreported
        expr: max by (system) (postbud_paper_unreported_letters) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.system }} has paper letters with no report of printing after a week"
          runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudpaperunreported
      - alert: PostbudSubscriptionForeign
        expr: max by (system, kind) (postbud_subscription_foreign) == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Something else has the subscription to {{ $labels.kind }} of {{ $labels.system }}"
          runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudsubscriptionforeign
      - alert: PostbudPaperLimitReached
        expr: max(postbud_paper_capped_letters) > 0
        labels: {severity: warning}
        annotations:
          summary: The day's limit on paper holds letters back
          runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudpaperlimitreached
      - alert: PostbudPaperQueueStuck
        expr: max(postbud_paper_queue_oldest_age_seconds) > 1800
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Letters have waited over 30 minutes for the print service
          runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudpaperqueuestuck
      - alert: PostbudManyRejected
        expr: max by (system) (postbud_many_rejected) == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "Most letters from {{ $labels.system }} are rejected"
          runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudmanyrejected
      - alert: PostbudEndpointFailing
        expr: max by (endpoint) (postbud_endpoint_failing_seconds) > 1800
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "The endpoint {{ $labels.endpoint }} has not taken its post for over 30 minutes"
          runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudendpointfailing
      - alert: PostbudWebhookBlacklisted
        expr: max by (client) (postbud_webhook_blacklisted) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The webhook of {{ $labels.client }} is blacklisted"
          runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudwebhookblacklisted
      - alert: PostbudPostQuarantined
        expr: max by (system) (postbud_inbox_untaken_letters{status="quarantined"}) > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.system }} has post in quarantine"
          runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudpostquarantined
      - alert: PostbudPostUntaken
        expr: max by (system) (postbud_inbox_untaken_oldest_age_seconds{status="mailbox"}) > 86400
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.system }} has post that no back office has taken for over a day"
          runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudpostuntaken
      - alert: PostbudPostStuck
        expr: max by (system, code) (postbud_inbox_stuck_letters) > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.system }} has post in the mailbox with {{ $labels.code }}"
          runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudpoststuck
      - alert: PostbudOrganisationStale
        expr: >-
          max by (part) (postbud_organisation_age_seconds{part!="exports"}) > scalar(max(postbud_organisation_refresh_interval_seconds)) + 6 * 3600
          or max by (part) (postbud_organisation_age_seconds{part="exports"}) > 90 * 86400
          or max by (part) (postbud_organisation_stale) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The copy of the organisation's {{ $labels.part }} is out of date"
          runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudorganisationstale
      - alert: PostbudRouteLost
        expr: max(postbud_organisation_lost_routes) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "A route names a unit that is unknown or has ended"
          runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudroutelost
      - alert: PostbudCertificateExpiring
        expr: min by (use, name) (postbud_certificate_expiry_timestamp_seconds) - time() < 30 * 86400
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.use }} certificate {{ $labels.name }} expires within 30 days"
          runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudcertificateexpiring
      - alert: PostbudDiskLow
        expr: postbud_disk_free_bytes < 2^30
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.use }} folder of {{ $labels.instance }} has under 1 GiB free"
          runbook_url: file:///usr/share/doc/postbud/runbook.md#postbuddisklow
      - alert: PostbudLeftovers
        expr: max(postbud_leftovers) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Letters wait under a name that is retired or gone
          runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudleftovers
      - alert: PostbudConfigurationStale
        expr: postbud_config_stale == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The node {{ $labels.instance }} could not load its changed configuration"
          runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudconfigurationstale
