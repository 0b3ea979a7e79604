# promtool test rules alerts_test.yml
# Each rule is silent on a healthy series, and fires on a sick one.
rule_files: [alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="postbud",instance="a"}', values: '1+0x40'}
    alert_rule_test: [{eval_time: 30m, alertname: PostbudDown}]
  - interval: 1m
    input_series:
      - {series: 'up{job="postbud",instance="a"}', values: '0+0x40'}
    alert_rule_test:
      - eval_time: 30m
        alertname: PostbudDown
        exp_alerts:
          - exp_labels: {job: postbud, instance: a, severity: critical}
            exp_annotations:
              summary: The node a does not answer
              runbook_url: file:///usr/share/doc/postbud/runbook.md#postbuddown
  - interval: 1m
    input_series:
      - {series: 'postbud_store_up{instance="a"}', values: '1+0x40'}
    alert_rule_test: [{eval_time: 30m, alertname: PostbudStoreDown}]
  - interval: 1m
    input_series:
      - {series: 'postbud_store_up{instance="a"}', values: '0+0x40'}
    alert_rule_test:
      - eval_time: 30m
        alertname: PostbudStoreDown
        exp_alerts:
          - exp_labels: {instance: a, severity: critical}
            exp_annotations:
              summary: The node a cannot read its store
              runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudstoredown
  - interval: 1m
    input_series:
      - {series: 'postbud_api_requests_total{code="503"}', values: '0+0x40'}
    alert_rule_test: [{eval_time: 30m, alertname: PostbudRequestsFailing}]
  - interval: 1m
    input_series:
      - {series: 'postbud_api_requests_total{code="503"}', values: '0+1x40'}
    alert_rule_test:
      - eval_time: 30m
        alertname: PostbudRequestsFailing
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: The API turns requests away
              runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudrequestsfailing
  - interval: 1m
    input_series:
      - {series: 'postbud_system_paused{system="s"}', values: '0+0x40'}
    alert_rule_test: [{eval_time: 30m, alertname: PostbudSystemPaused}]
  - interval: 1m
    input_series:
      - {series: 'postbud_system_paused{system="s"}', values: '1+0x40'}
    alert_rule_test:
      - eval_time: 30m
        alertname: PostbudSystemPaused
        exp_alerts:
          - exp_labels: {system: s, severity: critical}
            exp_annotations:
              summary: s is paused
              runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudsystempaused
  - interval: 1m
    input_series:
      - {series: 'postbud_queue_oldest_age_seconds{system="s"}', values: '1800+0x40'}
    alert_rule_test: [{eval_time: 30m, alertname: PostbudQueueStuck}]
  - interval: 1m
    input_series:
      - {series: 'postbud_queue_oldest_age_seconds{system="s"}', values: '1801+0x40'}
    alert_rule_test:
      - eval_time: 30m
        alertname: PostbudQueueStuck
        exp_alerts:
          - exp_labels: {system: s, severity: critical}
            exp_annotations:
              summary: s has letters that have been queued for over 30 minutes
              runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudqueuestuck
  - interval: 1m
    input_series:
      - {series: 'postbud_last_poll_timestamp_seconds{system="s",call="list_post"}', values: '0+60x40'}
    alert_rule_test: [{eval_time: 30m, alertname: PostbudPollsFailing}]
  - interval: 1m
    input_series:
      - {series: 'postbud_last_poll_timestamp_seconds{system="s",call="list_post"}', values: '0+0x40'}
    alert_rule_test:
      - eval_time: 30m
        alertname: PostbudPollsFailing
        exp_alerts:
          - exp_labels: {system: s, call: list_post, severity: critical}
            exp_annotations:
              summary: Digital Post has not answered the polls of s for over 15 minutes
              runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudpollsfailing
  - interval: 1m
    input_series:
      - {series: 'postbud_inbox_unreceipted_oldest_age_seconds{system="s"}', values: '1800+0x40'}
    alert_rule_test: [{eval_time: 30m, alertname: PostbudPostUnreceipted}]
  - interval: 1m
    input_series:
      - {series: 'postbud_inbox_unreceipted_oldest_age_seconds{system="s"}', values: '1801+0x40'}
    alert_rule_test:
      - eval_time: 30m
        alertname: PostbudPostUnreceipted
        exp_alerts:
          - exp_labels: {system: s, severity: critical}
            exp_annotations:
              summary: s has post that has gone unreceipted for over 30 minutes
              runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudpostunreceipted
  - interval: 1m
    input_series:
      - {series: 'postbud_endpoint_deactivated{endpoint="e"}', values: '0+0x40'}
    alert_rule_test: [{eval_time: 30m, alertname: PostbudEndpointDeactivated}]
  - interval: 1m
    input_series:
      - {series: 'postbud_endpoint_deactivated{endpoint="e"}', values: '1+0x40'}
    alert_rule_test:
      - eval_time: 30m
        alertname: PostbudEndpointDeactivated
        exp_alerts:
          - exp_labels: {endpoint: e, severity: critical}
            exp_annotations:
              summary: The endpoint e is deactivated
              runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudendpointdeactivated
  - interval: 1m
    input_series:
      - {series: 'postbud_overdue_letters{system="s"}', values: '0+0x40'}
    alert_rule_test: [{eval_time: 30m, alertname: PostbudReceiptsOverdue}]
  - interval: 1m
    input_series:
      - {series: 'postbud_overdue_letters{system="s"}', values: '1+0x40'}
    alert_rule_test:
      - eval_time: 30m
        alertname: PostbudReceiptsOverdue
        exp_alerts:
          - exp_labels: {system: s, severity: warning}
            exp_annotations:
              summary: s has letters with no receipt in time
              runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudreceiptsoverdue
  - interval: 1m
    input_series:
      - {series: 'postbud_many_rejected{system="s"}', values: '0+0x40'}
    alert_rule_test: [{eval_time: 30m, alertname: PostbudManyRejected}]
  - interval: 1m
    input_series:
      - {series: 'postbud_many_rejected{system="s"}', values: '1+0x40'}
    alert_rule_test:
      - eval_time: 30m
        alertname: PostbudManyRejected
        exp_alerts:
          - exp_labels: {system: s, severity: warning}
            exp_annotations:
              summary: Most letters from s are rejected
              runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudmanyrejected
  - interval: 1m
    input_series:
      - {series: 'postbud_endpoint_failing_seconds{endpoint="e"}', values: '1800+0x40'}
    alert_rule_test: [{eval_time: 30m, alertname: PostbudEndpointFailing}]
  - interval: 1m
    input_series:
      - {series: 'postbud_endpoint_failing_seconds{endpoint="e"}', values: '1801+0x40'}
    alert_rule_test:
      - eval_time: 30m
        alertname: PostbudEndpointFailing
        exp_alerts:
          - exp_labels: {endpoint: e, severity: warning}
            exp_annotations:
              summary: The endpoint e has not taken its post for over 30 minutes
              runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudendpointfailing
  - interval: 1m
    input_series:
      - {series: 'postbud_webhook_blacklisted{client="c"}', values: '0+0x40'}
    alert_rule_test: [{eval_time: 30m, alertname: PostbudWebhookBlacklisted}]
  - interval: 1m
    input_series:
      - {series: 'postbud_webhook_blacklisted{client="c"}', values: '1+0x40'}
    alert_rule_test:
      - eval_time: 30m
        alertname: PostbudWebhookBlacklisted
        exp_alerts:
          - exp_labels: {client: c, severity: warning}
            exp_annotations:
              summary: The webhook of c is blacklisted
              runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudwebhookblacklisted
  - interval: 1m
    input_series:
      - {series: 'postbud_inbox_untaken_letters{system="s",status="quarantined"}', values: '0+0x40'}
    alert_rule_test: [{eval_time: 30m, alertname: PostbudPostQuarantined}]
  - interval: 1m
    input_series:
      - {series: 'postbud_inbox_untaken_letters{system="s",status="quarantined"}', values: '1+0x40'}
    alert_rule_test:
      - eval_time: 30m
        alertname: PostbudPostQuarantined
        exp_alerts:
          - exp_labels: {system: s, severity: warning}
            exp_annotations:
              summary: s has post in quarantine
              runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudpostquarantined
  - interval: 1m
    input_series:
      - {series: 'postbud_inbox_untaken_oldest_age_seconds{system="s",status="mailbox"}', values: '86400+0x40'}
    alert_rule_test: [{eval_time: 30m, alertname: PostbudPostUntaken}]
  - interval: 1m
    input_series:
      - {series: 'postbud_inbox_untaken_oldest_age_seconds{system="s",status="mailbox"}', values: '86401+0x40'}
    alert_rule_test:
      - eval_time: 30m
        alertname: PostbudPostUntaken
        exp_alerts:
          - exp_labels: {system: s, severity: warning}
            exp_annotations:
              summary: s has post that no back office has taken for over a day
              runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudpostuntaken
  - interval: 1m
    input_series:
      - {series: 'postbud_organisation_age_seconds{part="directory"}', values: '25200+0x40'}
      - {series: 'postbud_organisation_age_seconds{part="exports"}', values: '7776000+0x40'}
      - {series: 'postbud_organisation_refresh_interval_seconds', values: '3600+0x40'}
    alert_rule_test: [{eval_time: 30m, alertname: PostbudOrganisationStale}]
  - interval: 1m
    input_series:
      - {series: 'postbud_organisation_stale{part="directory"}', values: '1+0x20 0+0x20'}
      - {series: 'postbud_organisation_lost_routes', values: '1+0x20 0+0x20'}
    alert_rule_test:
      - eval_time: 20m
        alertname: PostbudOrganisationStale
        exp_alerts:
          - exp_labels: {part: directory, severity: warning}
            exp_annotations:
              summary: The copy of the organisation's directory is out of date
              runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudorganisationstale
      - eval_time: 20m
        alertname: PostbudRouteLost
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: A route names a unit that is unknown or has ended
              runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudroutelost
      - {eval_time: 30m, alertname: PostbudOrganisationStale}
      - {eval_time: 30m, alertname: PostbudRouteLost}
  - interval: 1m
    input_series:
      - {series: 'postbud_organisation_age_seconds{part="directory"}', values: '25201+0x40'}
      - {series: 'postbud_organisation_age_seconds{part="exports"}', values: '7776001+0x40'}
      - {series: 'postbud_organisation_refresh_interval_seconds', values: '3600+0x40'}
    alert_rule_test:
      - eval_time: 30m
        alertname: PostbudOrganisationStale
        exp_alerts:
          - exp_labels: {part: directory, severity: warning}
            exp_annotations:
              summary: The copy of the organisation's directory is out of date
              runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudorganisationstale
          - exp_labels: {part: exports, severity: warning}
            exp_annotations:
              summary: The copy of the organisation's exports is out of date
              runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudorganisationstale
  - interval: 1m
    input_series:
      - {series: 'postbud_certificate_expiry_timestamp_seconds{use="system",name="s"}', values: '2678400+0x40'}
    alert_rule_test: [{eval_time: 30m, alertname: PostbudCertificateExpiring}]
  - interval: 1m
    input_series:
      - {series: 'postbud_certificate_expiry_timestamp_seconds{use="system",name="s"}', values: '2505600+0x40'}
    alert_rule_test:
      - eval_time: 30m
        alertname: PostbudCertificateExpiring
        exp_alerts:
          - exp_labels: {use: system, name: s, severity: warning}
            exp_annotations:
              summary: The system certificate s expires within 30 days
              runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudcertificateexpiring
  - interval: 1m
    input_series:
      - {series: 'postbud_config_stale{instance="a"}', values: '0+0x40'}
    alert_rule_test: [{eval_time: 30m, alertname: PostbudConfigurationStale}]
  - interval: 1m
    input_series:
      - {series: 'postbud_config_stale{instance="a"}', values: '1+0x40'}
    alert_rule_test:
      - eval_time: 30m
        alertname: PostbudConfigurationStale
        exp_alerts:
          - exp_labels: {instance: a, severity: warning}
            exp_annotations:
              summary: The node a could not load its changed configuration
              runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudconfigurationstale
  - interval: 1m
    input_series:
      - {series: 'postbud_leftovers', values: '0+0x40'}
    alert_rule_test: [{eval_time: 30m, alertname: PostbudLeftovers}]
  - interval: 1m
    input_series:
      - {series: 'postbud_leftovers', values: '1+0x40'}
    alert_rule_test:
      - eval_time: 30m
        alertname: PostbudLeftovers
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Letters wait under a name that is retired or gone
              runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudleftovers
  # A pause explains a stuck queue, so only the pause pages.
  - interval: 1m
    input_series:
      - {series: 'postbud_call_paused{system="s",call="send"}', values: 1+0x40}
      - {series: 'postbud_queue_oldest_age_seconds{system="s"}', values: 9999+0x40}
    alert_rule_test: [{eval_time: 30m, alertname: PostbudQueueStuck}]
  - interval: 1m
    input_series:
      - {series: 'postbud_callbacks_total{result="ok"}', values: '0+9x40'}
      - {series: 'postbud_callbacks_total{result="failed"}', values: '0+0x10 1+0x30'}
    alert_rule_test: [{eval_time: 30m, alertname: PostbudCallbacksFailing}]
  - interval: 1m
    input_series:
      - {series: 'postbud_callbacks_total{result="unpinned"}', values: '0+0x10 4+0x30'}
    alert_rule_test:
      - eval_time: 30m
        alertname: PostbudCallbacksFailing
        exp_alerts:
          - exp_labels: {result: unpinned, severity: critical}
            exp_annotations:
              summary: Calls from Digital Post or Beskedfordeler end as unpinned
              runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudcallbacksfailing
  - interval: 1m
    input_series:
      - {series: 'postbud_paper_letters{system="s",status="unknown"}', values: '0+0x5 1+0x130'}
      - {series: 'postbud_paper_letters{system="s",status="posted"}', values: '0+0x5 1+0x130'}
    alert_rule_test:
      - {eval_time: 4m, alertname: PostbudPaperUnsettled}
      - eval_time: 2h
        alertname: PostbudPaperUnsettled
        exp_alerts:
          - exp_labels: {system: s, status: unknown, severity: warning}
            exp_annotations:
              summary: s has letters that are unknown on paper
              runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudpaperunsettled
  - interval: 1m
    input_series:
      - {series: 'postbud_paper_letters{system="s",status="needed"}', values: '0+0x5 1+0x4400'}
      - {series: 'postbud_paper_to_print_letters{system="s"}', values: '0+0x5 1+0x4400'}
    alert_rule_test:
      - {eval_time: 4m, alertname: PostbudPaperWaitsForSomeone}
      - eval_time: 73h
        alertname: PostbudPaperWaitsForSomeone
        exp_alerts:
          - exp_labels: {system: s, severity: warning}
            exp_annotations:
              summary: s has letters that wait for an address, or to be printed and posted
              runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudpaperwaitsforsomeone
  - interval: 1m
    input_series:
      - {series: 'postbud_paper_unreported_letters{system="s"}', values: '0+0x5 1+0x10'}
    alert_rule_test:
      - {eval_time: 4m, alertname: PostbudPaperUnreported}
      - eval_time: 10m
        alertname: PostbudPaperUnreported
        exp_alerts:
          - exp_labels: {system: s, severity: warning}
            exp_annotations:
              summary: s has paper letters with no report of printing after a week
              runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudpaperunreported
  - interval: 1m
    input_series:
      - {series: 'postbud_subscription_foreign{system="s",kind="contacts"}', values: '0+0x5 1+0x30'}
    alert_rule_test:
      - {eval_time: 15m, alertname: PostbudSubscriptionForeign}
      - eval_time: 25m
        alertname: PostbudSubscriptionForeign
        exp_alerts:
          - exp_labels: {system: s, kind: contacts, severity: warning}
            exp_annotations:
              summary: Something else has the subscription to contacts of s
              runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudsubscriptionforeign
  - interval: 1m
    input_series:
      - {series: 'postbud_paper_capped_letters', values: '0+0x5 1+0x130'}
    alert_rule_test:
      - {eval_time: 4m, alertname: PostbudPaperLimitReached}
      - eval_time: 10m
        alertname: PostbudPaperLimitReached
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: The day's limit on paper holds letters back
              runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudpaperlimitreached
  - interval: 1m
    input_series:
      - {series: 'postbud_paper_queue_oldest_age_seconds', values: '0+0x5 2000+0x130'}
    alert_rule_test:
      - {eval_time: 4m, alertname: PostbudPaperQueueStuck}
      - eval_time: 30m
        alertname: PostbudPaperQueueStuck
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Letters have waited over 30 minutes for the print service
              runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudpaperqueuestuck
  - interval: 1m
    input_series:
      - {series: 'postbud_date_at_risk_letters{system="s"}', values: '0+0x40'}
    alert_rule_test: [{eval_time: 30m, alertname: PostbudDateAtRisk}]
  - interval: 1m
    input_series:
      - {series: 'postbud_date_at_risk_letters{system="s"}', values: '1+0x40'}
    alert_rule_test:
      - eval_time: 30m
        alertname: PostbudDateAtRisk
        exp_alerts:
          - exp_labels: {system: s, severity: warning}
            exp_annotations:
              summary: s has letters that may leave after their doNotDeliverUntilDate
              runbook_url: file:///usr/share/doc/postbud/runbook.md#postbuddateatrisk
  - interval: 1m
    input_series:
      - {series: 'postbud_inbox_stuck_letters{system="s",code="refused.by.back.office"}', values: '1+0x40'}
      - {series: 'postbud_inbox_stuck_letters{system="s",code="endpoint.not.for.system"}', values: '0+0x40'}
    alert_rule_test:
      - eval_time: 30m
        alertname: PostbudPostStuck
        exp_alerts:
          - exp_labels: {system: s, code: refused.by.back.office, severity: warning}
            exp_annotations:
              summary: s has post in the mailbox with refused.by.back.office
              runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudpoststuck
  - interval: 1m
    input_series:
      - {series: 'postbud_call_failing{call="send",name="s",severity="critical"}', values: '1+0x40'}
      - {series: 'postbud_call_failing{call="send",name="t",severity="critical"}', values: '0+0x40'}
      - {series: 'postbud_call_failing{call="jwks",severity="warning"}', values: '1+0x40'}
    alert_rule_test:
      - eval_time: 30m
        alertname: PostbudCallFailing
        exp_alerts:
          - exp_labels: {call: send, name: s, severity: critical}
            exp_annotations:
              summary: The call send for s keeps failing
              runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudcallfailing
          - exp_labels: {call: jwks, severity: warning}
            exp_annotations:
              summary: The call jwks keeps failing
              runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudcallfailing
  - interval: 1m
    input_series:
      - {series: 'postbud_worker_stalled{instance="a",worker="sweep"}', values: '1+0x40'}
      - {series: 'postbud_worker_stalled{instance="b",worker="sweep"}', values: '0+0x40'}
    alert_rule_test:
      - eval_time: 30m
        alertname: PostbudWorkerStalled
        exp_alerts:
          - exp_labels: {instance: a, worker: sweep, severity: critical}
            exp_annotations:
              summary: The job sweep on a hangs or keeps failing
              runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudworkerstalled
  - interval: 1m
    input_series:
      - {series: 'postbud_queue_unattended{system="s"}', values: '1+0x40'}
      - {series: 'postbud_queue_unattended{system="t"}', values: '0+0x40'}
    alert_rule_test:
      - eval_time: 30m
        alertname: PostbudQueueUnattended
        exp_alerts:
          - exp_labels: {system: s, severity: critical}
            exp_annotations:
              summary: s has letters that are due, and no node tries to send them
              runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudqueueunattended
  - interval: 1m
    input_series:
      - {series: 'postbud_disk_free_bytes{instance="a",use="data"}', values: '1073741823+0x40'}
      - {series: 'postbud_disk_free_bytes{instance="a",use="spool"}', values: '1073741824+0x40'}
    alert_rule_test:
      - eval_time: 30m
        alertname: PostbudDiskLow
        exp_alerts:
          - exp_labels: {instance: a, use: data, severity: warning}
            exp_annotations:
              summary: The data folder of a has under 1 GiB free
              runbook_url: file:///usr/share/doc/postbud/runbook.md#postbuddisklow
  # A pause hides only the calls that it stops.
  - interval: 1m
    input_series:
      - {series: 'postbud_call_paused{system="s",call="list_receipts"}', values: '1+0x40'}
      - {series: 'postbud_call_paused{system="s",call="list_post"}', values: '0+0x40'}
      - {series: 'postbud_last_poll_timestamp_seconds{system="s",call="list_receipts"}', values: '0+0x40'}
      - {series: 'postbud_last_poll_timestamp_seconds{system="s",call="list_post"}', values: '0+0x40'}
    alert_rule_test:
      - eval_time: 30m
        alertname: PostbudPollsFailing
        exp_alerts:
          - exp_labels: {system: s, call: list_post, severity: critical}
            exp_annotations:
              summary: Digital Post has not answered the polls of s for over 15 minutes
              runbook_url: file:///usr/share/doc/postbud/runbook.md#postbudpollsfailing
