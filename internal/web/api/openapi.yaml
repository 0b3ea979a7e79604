openapi: 3.1.0
info:
  title: Postbud
  version: "1"
  description: >-
    The back office's interface to Digital Post. Later releases may add routes,
    fields, error codes and event types, so pass over what you do not know.
  license: {name: The terms of the Postbud program that serves it, identifier: LicenseRef-Postbud}
servers:
  - {url: /, description: The gateway that serves this document.}
security:
  - bearer: []

paths:
  /v1/openapi.json:
    get:
      operationId: getOpenAPI
      summary: This document
      security: []
      responses:
        "200":
          description: The document.
          content: {application/json: {schema: {type: object, additionalProperties: true}}}
        4XX: {$ref: "#/components/responses/Problem"}

  /v1/messages:
    post:
      operationId: sendLetter
      summary: Send a letter
      security: [{bearer: [send]}]
      parameters:
        - $ref: "#/components/parameters/idempotencyKey"
        - $ref: "#/components/parameters/system"
        - $ref: "#/components/parameters/reference"
        - $ref: "#/components/parameters/urgent"
      requestBody: {$ref: "#/components/requestBodies/Letter"}
      responses:
        "202": {$ref: "#/components/responses/Accepted"}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}
    get:
      operationId: listLetters
      summary: Find letters, newest first
      security: [{bearer: [read]}]
      parameters:
        - $ref: "#/components/parameters/reference"
        - {name: status, in: query, schema: {$ref: "#/components/schemas/Status"}}
        - {name: batch, in: query, description: A batch's id., schema: {type: string}}
        - {name: errorCode, in: query, schema: {type: string}}
        - {name: overdue, in: query, description: Only those whose receipt has not come in time., schema: {type: boolean}}
        - {name: dateAtRisk, in: query, description: Only those that may leave after their doNotDeliverUntilDate., schema: {type: boolean}}
        - {name: paper, in: query, schema: {$ref: "#/components/schemas/PaperFilter"}}
        - $ref: "#/components/parameters/system"
        - {name: row, in: query, description: One row of the batch., schema: {type: integer, minimum: 1}}
        - {name: answers, in: query, description: The messageUUID of a received letter., schema: {type: string}}
        - $ref: "#/components/parameters/from"
        - $ref: "#/components/parameters/to"
        - $ref: "#/components/parameters/cursor"
        - $ref: "#/components/parameters/limit"
      responses:
        "200":
          description: A page of letters, without their events.
          content:
            application/json:
              schema:
                type: object
                required: [items, next]
                properties:
                  items: {type: array, items: {$ref: "#/components/schemas/LetterState"}}
                  next: {$ref: "#/components/schemas/Next"}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/messages/search:
    post:
      operationId: searchLetters
      summary: Find the letters to a CPR or CVR number
      security: [{bearer: [read]}]
      parameters:
        - $ref: "#/components/parameters/reference"
        - {name: status, in: query, schema: {$ref: "#/components/schemas/Status"}}
        - {name: batch, in: query, description: A batch's id., schema: {type: string}}
        - {name: errorCode, in: query, schema: {type: string}}
        - {name: overdue, in: query, description: Only those whose receipt has not come in time., schema: {type: boolean}}
        - {name: dateAtRisk, in: query, description: Only those that may leave after their doNotDeliverUntilDate., schema: {type: boolean}}
        - {name: paper, in: query, schema: {$ref: "#/components/schemas/PaperFilter"}}
        - $ref: "#/components/parameters/system"
        - {name: row, in: query, description: One row of the batch., schema: {type: integer, minimum: 1}}
        - {name: answers, in: query, description: The messageUUID of a received letter., schema: {type: string}}
        - $ref: "#/components/parameters/from"
        - $ref: "#/components/parameters/to"
        - $ref: "#/components/parameters/cursor"
        - $ref: "#/components/parameters/limit"
      requestBody: {$ref: "#/components/requestBodies/Party"}
      responses:
        "200":
          description: A page of letters, without their events.
          content:
            application/json:
              schema:
                type: object
                required: [items, next]
                properties:
                  items: {type: array, items: {$ref: "#/components/schemas/LetterState"}}
                  next: {$ref: "#/components/schemas/Next"}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/messages/{id}:
    get:
      operationId: getLetter
      summary: A letter's status and timeline
      security: [{bearer: [read]}]
      parameters: [{$ref: "#/components/parameters/id"}]
      responses:
        "200": {$ref: "#/components/responses/LetterState"}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}
    delete:
      operationId: withdrawLetter
      summary: Cancel a queued letter, or recall one that is held for a later date
      description: 409 if it is too late, or if an attempt may have arrived; the letter is then not sent again. 502 if Digital Post did not confirm the recall.
      security: [{bearer: [send]}]
      parameters: [{$ref: "#/components/parameters/id"}]
      responses:
        "200": {$ref: "#/components/responses/LetterState"}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/messages/{id}/memo:
    get:
      operationId: getLetterMemo
      summary: The MeMo that is sent, byte for byte
      description: Audited. While the letter is held, its sender and its approvers need no read_content. 404 once retention has removed the content.
      security: [{bearer: [read, read_content]}]
      parameters:
        - $ref: "#/components/parameters/id"
      responses:
        "200": {description: The MeMo., content: {application/xml: {}}}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/messages/{id}/files:
    get:
      operationId: listLetterFiles
      summary: A letter's files
      description: Audited. While the letter is held, its sender and its approvers need no read_content. 404 once retention has removed the content.
      security: [{bearer: [read, read_content]}]
      parameters:
        - $ref: "#/components/parameters/id"
      responses:
        "200":
          description: The files, in the order of the MeMo.
          content:
            application/json:
              schema:
                type: object
                required: [items]
                properties:
                  notification: {type: string, description: "The text of a NemSMS, or of the notice that a letter has come."}
                  items:
                    type: array
                    items:
                      type: object
                      required: [n, filename, mediaType, size, sha256]
                      properties:
                        n: {type: integer}
                        filename: {type: string}
                        mediaType: {type: string}
                        size: {type: integer}
                        sha256: {type: string}
                        main: {type: boolean, description: It is a file of the main document.}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/messages/{id}/files/{n}:
    get:
      operationId: getLetterFile
      summary: One of a letter's files, as a download
      description: Audited. While the letter is held, its sender and its approvers need no read_content. 404 once retention has removed the content.
      security: [{bearer: [read, read_content]}]
      parameters:
        - $ref: "#/components/parameters/id"
        - {name: n, in: path, required: true, description: From 0., schema: {type: integer}}
      responses:
        "200": {description: The file., content: {"*/*": {}}}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/messages/{id}/proof:
    get:
      operationId: getLetterProof
      summary: A PDF that proves the delivery
      description: Audited. It is in Danish if Accept-Language prefers that. 409 unless the letter is completed, is recalled or has left on paper.
      security: [{bearer: [read, read_content]}]
      parameters:
        - $ref: "#/components/parameters/id"
      responses:
        "200": {description: The proof., content: {application/pdf: {}}}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/messages/{id}/retry:
    post:
      operationId: retryLetter
      summary: Make the next attempt now, or look for an overdue letter in the event log
      security: [{bearer: [operate]}]
      parameters: [{$ref: "#/components/parameters/id"}]
      responses:
        "200": {$ref: "#/components/responses/LetterState"}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/messages/{id}/settle:
    post:
      operationId: settleLetter
      summary: Record an outcome learnt from Digital Post's support
      description: 409 unless something about the letter is unknown.
      security: [{bearer: [operate]}]
      parameters: [{$ref: "#/components/parameters/id"}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [status, note]
              properties:
                status: {type: string, enum: [completed, rejected, cancelled, recalled]}
                errorCode: {type: string, description: Only with rejected.}
                note: {type: string, maxLength: 500, description: How the outcome is known. It is kept in the audit trail and must hold no personal data.}
      responses:
        "200": {$ref: "#/components/responses/LetterState"}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/messages/resend:
    post:
      operationId: resendLetters
      summary: Send rejected letters again under their UUIDs
      description: Give batch, errorCode or both.
      security: [{bearer: [operate]}]
      parameters:
        - {name: batch, in: query, description: A batch's id., schema: {type: string}}
        - {name: errorCode, in: query, schema: {type: string}}
        - $ref: "#/components/parameters/system"
      responses:
        "200":
          description: How many are queued again.
          content:
            application/json:
              schema:
                type: object
                required: [queued, skipped]
                properties:
                  queued: {type: integer}
                  skipped:
                    type: object
                    description: The rest, by why.
                    properties:
                      expired: {type: integer, description: Retention has removed its content.}
                      cancelled: {type: integer, description: It or its batch has been cancelled.}
                      paper: {type: integer, description: Its recipient may get it on paper.}
                      forbidden: {type: integer, description: Its client may no longer send it.}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/validate:
    post:
      operationId: validateLetter
      summary: Check a letter as sending would, and store nothing
      security: [{bearer: [send]}]
      parameters:
        - $ref: "#/components/parameters/system"
        - $ref: "#/components/parameters/reference"
        - $ref: "#/components/parameters/urgent"
      requestBody: {$ref: "#/components/requestBodies/Letter"}
      responses:
        "200":
          description: The letter is valid. An invalid one gets 422.
          content:
            application/json:
              schema:
                type: object
                required: [valid, warnings]
                properties:
                  valid: {type: boolean, const: true}
                  warnings: {$ref: "#/components/schemas/Findings"}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/batches:
    post:
      operationId: uploadBatch
      summary: Send many letters
      description: >-
        Letter JSON, one to a line, or MeMos in a tar.lzma. Nothing is sent until the upload is whole.
        With no Idempotency-Key, the same bytes return the first batch until 24 hours after it has finished.
        With the media type `application/vnd.postbud.mailing+ndjson; inputs=HEX`, that SHA-256 of what the letters were made from stands for the bytes.
        The repeat of a cancelled batch gets 409, unless none of its letters left and it has a new key or none, and new UUIDs.
      security: [{bearer: [send]}]
      parameters:
        - $ref: "#/components/parameters/idempotencyKey"
        - $ref: "#/components/parameters/system"
        - $ref: "#/components/parameters/reference"
        - {name: mode, in: query, schema: {type: string, enum: [all-or-nothing, valid-only], default: all-or-nothing}}
        - {name: hold, in: query, description: Wait for a release., schema: {type: boolean}}
        - {name: lookup, in: query, description: Ask the contact registry first., schema: {type: boolean}}
        - {name: skipSent, in: query, description: Leave out those who have had the same letter in the last 30 days. Each letter then needs a digest., schema: {type: boolean}}
      requestBody:
        required: true
        content:
          application/x-ndjson: {schema: {type: string}}
          application/x-lzma: {schema: {type: string, format: binary}}
          application/vnd.postbud.mailing+ndjson: {schema: {type: string}}
      responses:
        "202": {$ref: "#/components/responses/Batch"}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}
    get:
      operationId: listBatches
      summary: Find batches, newest first
      security: [{bearer: [read]}]
      parameters:
        - $ref: "#/components/parameters/reference"
        - {name: status, in: query, schema: {$ref: "#/components/schemas/BatchStatus"}}
        - $ref: "#/components/parameters/from"
        - $ref: "#/components/parameters/to"
        - $ref: "#/components/parameters/cursor"
        - $ref: "#/components/parameters/limit"
      responses:
        "200":
          description: A page of batches, without their errors and events.
          content:
            application/json:
              schema:
                type: object
                required: [items, next]
                properties:
                  items: {type: array, items: {$ref: "#/components/schemas/Batch"}}
                  next: {$ref: "#/components/schemas/Next"}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/batches/{id}:
    get:
      operationId: getBatch
      summary: A batch's counts by status
      security: [{bearer: [read]}]
      parameters:
        - {name: row, in: query, description: The row that `rows` is about. The default is the first with a letter., schema: {type: integer, minimum: 1}}
        - $ref: "#/components/parameters/id"
      responses:
        "200": {$ref: "#/components/responses/Batch"}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}
    delete:
      operationId: cancelBatch
      summary: Cancel the letters that have not left
      description: An approver turns down a held batch in this way.
      security: [{bearer: [send]}, {bearer: [read, approve]}]
      parameters:
        - {name: ifHeld, in: query, description: Leave a batch that has been released alone and answer 409., schema: {type: boolean}}
        - $ref: "#/components/parameters/id"
      responses:
        "200": {$ref: "#/components/responses/Batch"}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/batches/{id}/release:
    post:
      operationId: releaseBatch
      summary: Let a held batch go
      description: The answer is 403 unless the caller has its system, and the client that handed it in could still do so. A batch that awaits approval needs the scope approve and someone other than its sender, and gets 409 while it is looked up.
      security: [{bearer: [send]}, {bearer: [read, approve]}]
      parameters:
        - $ref: "#/components/parameters/id"
      responses:
        "200": {$ref: "#/components/responses/Batch"}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/batches/{id}/report:
    get:
      operationId: reportBatch
      summary: Who got a letter, who did not, and why
      security: [{bearer: [read]}]
      parameters:
        - $ref: "#/components/parameters/id"
      responses:
        "200":
          description: A line for each row, with semicolons and a byte-order mark. Its words are Danish if Accept-Language prefers that.
          content: {text/csv: {}}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/messages/{id}/paper:
    post:
      operationId: addressLetter
      summary: Give a letter a postal address, or another one
      description: A letter that waits for an address then goes on paper. 409 if it may have been printed already. If the letter needs or has had approval, only an approver other than its sender may do this.
      security: [{bearer: [send]}, {bearer: [read, approve]}]
      parameters: [{$ref: "#/components/parameters/id"}]
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/Address"}}}
      responses:
        "200": {$ref: "#/components/responses/LetterState"}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/messages/{id}/paper/settle:
    post:
      operationId: settlePaper
      summary: Give a letter a status on paper
      security: [{bearer: [send]}, {bearer: [operate]}]
      parameters: [{$ref: "#/components/parameters/id"}]
      requestBody: {$ref: "#/components/requestBodies/PaperSettlement"}
      responses:
        "200": {$ref: "#/components/responses/LetterState"}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/paper/settle:
    post:
      operationId: settleAllPaper
      summary: Give all letters with one status on paper another
      security: [{bearer: [send]}, {bearer: [operate]}]
      parameters:
        - {name: paper, in: query, required: true, schema: {$ref: "#/components/schemas/PaperFilter"}}
        - {name: batch, in: query, description: A batch's id., schema: {type: string}}
        - $ref: "#/components/parameters/system"
      requestBody: {$ref: "#/components/requestBodies/PaperSettlement"}
      responses:
        "200": {$ref: "#/components/responses/Settled"}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/print-files:
    post:
      operationId: makePrintFile
      summary: Take the letters that wait for paper into a print file
      description: They count as printed from now on. A file takes at most 1,000 letters; repeat until 409.
      security: [{bearer: [read, read_content]}]
      parameters:
        - {name: batch, in: query, description: A batch's id., schema: {type: string}}
        - $ref: "#/components/parameters/system"
      responses:
        "201":
          description: The file.
          content: {application/json: {schema: {$ref: "#/components/schemas/PrintFile"}}}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}
    get:
      operationId: listPrintFiles
      summary: The newest 1,000 print files
      security: [{bearer: [read]}]
      parameters: [{name: batch, in: query, description: A batch's id., schema: {type: string}}]
      responses:
        "200":
          description: The files.
          content:
            application/json:
              schema:
                type: object
                required: [items]
                properties:
                  items: {type: array, items: {$ref: "#/components/schemas/PrintFile"}}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/print-files/{id}/pdf:
    get:
      operationId: downloadPrintFile
      summary: A print file's letters as one PDF for duplex
      security: [{bearer: [read, read_content]}]
      parameters: [{$ref: "#/components/parameters/printFile"}]
      responses:
        "200":
          description: Each letter begins on a new sheet. 409 once the file is marked as posted.
          content: {application/pdf: {}}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/print-files/{id}/addresses:
    get:
      operationId: downloadAddresses
      summary: A print file's addresses, in its order
      security: [{bearer: [read, read_content]}]
      parameters: [{$ref: "#/components/parameters/printFile"}]
      responses:
        "200":
          description: A line for each letter, with semicolons and a byte-order mark.
          content: {text/csv: {}}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/print-files/{id}/posted:
    post:
      operationId: markPosted
      summary: Mark a print file's letters as posted
      security: [{bearer: [read, read_content]}]
      parameters: [{$ref: "#/components/parameters/printFile"}]
      responses:
        "200": {$ref: "#/components/responses/Settled"}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/contacts/lookup:
    post:
      operationId: lookUpContacts
      summary: Who can receive Digital Post and NemSMS
      description: At most 250,000 numbers and 8 MiB. 502 if Digital Post gave no complete answer.
      security: [{bearer: [send]}]
      parameters: [{$ref: "#/components/parameters/system"}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                system: {type: string, description: Wins over the parameter.}
                cpr: {type: array, items: {type: string}, maxItems: 250000}
                cvr: {type: array, items: {type: string}, maxItems: 250000}
      responses:
        "200":
          description: One item for each number, in the order given, with the CPR numbers first.
          content:
            application/json:
              schema:
                type: object
                required: [items, next]
                properties:
                  items: {type: array, items: {$ref: "#/components/schemas/Contact"}}
                  next: {$ref: "#/components/schemas/Next"}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/contacts/nemsms:
    post:
      operationId: signUpForNemSms
      summary: Sign a contact up for NemSMS, or change its number
      description: >-
        Audited, and safe to repeat. 404 if the registry does not have the contact, and 409 if it is closed or others keep changing it.
        After a 502 with the code nemsms.outcome_unknown, the number may have been changed. After any other error it has not.
      security: [{bearer: [contacts]}]
      parameters: [{$ref: "#/components/parameters/system"}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [mobileNumber]
              properties:
                system: {type: string, description: Wins over the parameter.}
                cpr: {type: string, description: Give this or cvr.}
                cvr: {type: string}
                mobileNumber: {type: [string, integer], description: "Danish, as people type it.", examples: ["+45 20 20 20 20"]}
      responses:
        "200":
          description: The contact has the number. registration.nemSms is false until its owner has verified it.
          content:
            application/json:
              schema:
                type: object
                required: [mobileNumber, changed, registration]
                properties:
                  mobileNumber: {type: string, pattern: "^[2-9][0-9]{7}$"}
                  changed: {type: boolean, description: False if it had the number already.}
                  registration: {$ref: "#/components/schemas/Registration"}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/contacts/watches:
    post:
      operationId: watchContact
      summary: Get the event contact.changed when a contact's registration changes
      description: The same contact and reference give the same watch again. 502 if Digital Post gave no answer, and no watch is then made.
      security: [{bearer: [contacts]}]
      parameters: [{$ref: "#/components/parameters/system"}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              allOf:
                - $ref: "#/components/schemas/WatchRequest"
                - {type: object, properties: {system: {type: string, description: Wins over the parameter.}}}
      responses:
        "200": {description: The client had the watch already., content: {application/json: {schema: {$ref: "#/components/schemas/Watch"}}}}
        "201": {description: The watch is on disk., content: {application/json: {schema: {$ref: "#/components/schemas/Watch"}}}}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}
    get:
      operationId: listWatches
      summary: The client's own watches, oldest first
      security: [{bearer: [contacts]}]
      parameters: [{$ref: "#/components/parameters/cursor"}, {$ref: "#/components/parameters/limit"}]
      responses:
        "200": {description: A page., content: {application/json: {schema: {$ref: "#/components/schemas/Watches"}}}}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/contacts/watches/bulk:
    post:
      operationId: watchContacts
      summary: Watch up to 1,000 contacts, all or none
      description: At most 1 MiB. The answer has one watch for each item, in order.
      security: [{bearer: [contacts]}]
      parameters: [{$ref: "#/components/parameters/system"}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [items]
              properties:
                system: {type: string, description: Wins over the parameter.}
                items: {type: array, minItems: 1, maxItems: 1000, items: {$ref: "#/components/schemas/WatchRequest"}}
      responses:
        "200": {description: The client had them all already., content: {application/json: {schema: {$ref: "#/components/schemas/Watches"}}}}
        "201": {description: They are on disk., content: {application/json: {schema: {$ref: "#/components/schemas/Watches"}}}}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/contacts/watches/{id}:
    delete:
      operationId: deleteWatch
      summary: End one of the client's own watches
      security: [{bearer: [contacts]}]
      parameters: [{$ref: "#/components/parameters/id"}]
      responses:
        "204": {description: It is gone.}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/systems/{name}/subscriptions/take-over:
    post:
      operationId: takeOverSubscription
      summary: Replace a subscription at Digital Post that something else has made or added to
      description: Audited. Whatever it notified is notified no more. 409 if the overview shows no such subscription.
      security: [{bearer: [operate]}]
      parameters:
        - $ref: "#/components/parameters/name"
        - {name: kind, in: query, required: true, schema: {type: string, enum: [contacts, contact-points]}}
      responses:
        "202": {description: It is being replaced. The concern leaves the overview when it has been.}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/contact-points:
    get:
      operationId: searchContactPoints
      summary: Find an authority's office, to address a letter to it
      description: Active and visible contact points, from Digital Post's system registry. 502 if that gave no answer.
      security: [{bearer: [send]}]
      parameters:
        - {name: q, in: query, description: The start of a name or a search term., schema: {type: string}}
        - {name: cvr, in: query, description: The authority's., schema: {type: string}}
        - $ref: "#/components/parameters/system"
        - $ref: "#/components/parameters/cursor"
        - {name: limit, in: query, description: Keep it the same from page to page., schema: {type: integer, minimum: 1, maximum: 100, default: 50}}
      responses:
        "200":
          description: A page.
          content:
            application/json:
              schema:
                type: object
                required: [items, next]
                properties:
                  next: {$ref: "#/components/schemas/Next"}
                  items:
                    type: array
                    items:
                      type: object
                      required: [id, name]
                      properties:
                        id: {type: string, description: A letter's recipient.contactPoint.contactPointID.}
                        name: {type: string}
                        description: {type: string}
                        cvr: {type: string}
                        authority: {type: string}
                        kle: {type: array, items: {type: string}}
                        maxMegabytes: {type: number, description: The size of the largest MeMo that it takes.}
                        maxAttachments: {type: integer}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/systems:
    get:
      operationId: listSystems
      summary: The client's systems, and whether they are paused
      security: [{bearer: [read]}]
      responses:
        "200": {$ref: "#/components/responses/Systems"}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/systems/{name}/pause:
    post:
      operationId: pauseSystem
      summary: Stop a system's calls to Digital Post. Letters are still taken in
      security: [{bearer: [operate]}]
      parameters: [{$ref: "#/components/parameters/name"}]
      responses:
        "200": {$ref: "#/components/responses/Systems"}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/systems/{name}/resume:
    post:
      operationId: resumeSystem
      summary: End a pause
      security: [{bearer: [operate]}]
      parameters: [{$ref: "#/components/parameters/name"}]
      responses:
        "200": {$ref: "#/components/responses/Systems"}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/audit:
    get:
      operationId: listAudit
      summary: Who did what, newest first
      security: [{bearer: [operate]}]
      parameters:
        - {name: action, in: query, description: "What follows audit. in the event's type, such as letter_read.", schema: {type: string}}
        - {name: id, in: query, description: "The id of a letter, a received letter or a batch.", schema: {type: string, format: uuid}}
        - $ref: "#/components/parameters/from"
        - $ref: "#/components/parameters/to"
        - $ref: "#/components/parameters/cursor"
        - $ref: "#/components/parameters/limit"
      responses:
        "200":
          description: A page of audit events.
          content:
            application/json:
              schema:
                type: object
                required: [items, next]
                properties:
                  items: {type: array, items: {$ref: "#/components/schemas/Event"}}
                  next: {$ref: "#/components/schemas/Next"}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/overview:
    get:
      operationId: getOverview
      summary: Whether the post is flowing, and what needs attention
      security: [{bearer: [operate]}]
      responses:
        "200": {$ref: "#/components/responses/Overview"}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/me:
    get:
      operationId: getIdentity
      summary: Who the token stands for
      security: [{bearer: []}]
      responses:
        "200": {$ref: "#/components/responses/Identity"}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/events:
    get:
      operationId: listEvents
      summary: The feed of changes, oldest first
      description: It has the events of sent letters with the scope read, of received ones with inbox, and audit events with operate.
      security: [{bearer: []}]
      parameters:
        - $ref: "#/components/parameters/cursor"
        - $ref: "#/components/parameters/limit"
        - {name: wait, in: query, description: Seconds to wait if there are none., schema: {type: integer, minimum: 0, maximum: 60}}
      responses:
        "200":
          description: Events. Here next is never empty; keep it and ask again with it.
          content:
            application/json:
              schema:
                type: object
                required: [items, next]
                properties:
                  items: {type: array, items: {$ref: "#/components/schemas/Event"}}
                  next: {$ref: "#/components/schemas/Next"}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/inbox:
    get:
      operationId: listInbox
      summary: Find received letters, newest first
      security: [{bearer: [inbox]}]
      parameters:
        - {name: status, in: query, description: Scanning and quarantined letters come only when asked for., schema: {$ref: "#/components/schemas/InboxStatus"}}
        - $ref: "#/components/parameters/system"
        - {name: endpoint, in: query, schema: {type: string}}
        - {name: answers, in: query, description: The id of a sent letter., schema: {type: string}}
        - $ref: "#/components/parameters/from"
        - $ref: "#/components/parameters/to"
        - $ref: "#/components/parameters/cursor"
        - $ref: "#/components/parameters/limit"
      responses:
        "200":
          description: A page, without memo, findings and events.
          content:
            application/json:
              schema:
                type: object
                required: [items, next]
                properties:
                  items: {type: array, items: {$ref: "#/components/schemas/InboxItem"}}
                  next: {$ref: "#/components/schemas/Next"}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/inbox/search:
    post:
      operationId: searchInbox
      summary: Find the letters from a CPR or CVR number
      security: [{bearer: [inbox]}]
      parameters:
        - {name: status, in: query, description: Scanning and quarantined letters come only when asked for., schema: {$ref: "#/components/schemas/InboxStatus"}}
        - $ref: "#/components/parameters/system"
        - {name: endpoint, in: query, schema: {type: string}}
        - {name: answers, in: query, description: The id of a sent letter., schema: {type: string}}
        - $ref: "#/components/parameters/from"
        - $ref: "#/components/parameters/to"
        - $ref: "#/components/parameters/cursor"
        - $ref: "#/components/parameters/limit"
      requestBody: {$ref: "#/components/requestBodies/Party"}
      responses:
        "200":
          description: A page, without memo, findings and events.
          content:
            application/json:
              schema:
                type: object
                required: [items, next]
                properties:
                  items: {type: array, items: {$ref: "#/components/schemas/InboxItem"}}
                  next: {$ref: "#/components/schemas/Next"}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/inbox/{id}:
    get:
      operationId: getInboxItem
      summary: A received letter's metadata and timeline
      security: [{bearer: [inbox]}]
      parameters:
        - $ref: "#/components/parameters/id"
      responses:
        "200": {$ref: "#/components/responses/InboxItem"}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/inbox/{id}/memo:
    get:
      operationId: getInboxMemo
      summary: The bytes as they were received
      security: [{bearer: [inbox]}]
      parameters:
        - $ref: "#/components/parameters/id"
      responses:
        "200": {description: The MeMo., content: {application/xml: {}}}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/inbox/{id}/files/{n}:
    get:
      operationId: getInboxFile
      summary: One file, as a download
      security: [{bearer: [inbox]}]
      parameters:
        - $ref: "#/components/parameters/id"
        - {name: n, in: path, required: true, description: From 0., schema: {type: integer}}
      responses:
        "200": {description: The file., content: {"*/*": {}}}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/inbox/{id}/receipt:
    post:
      operationId: receiptInboxItem
      summary: Say that the back office has it, or refuses it
      security: [{bearer: [inbox]}]
      parameters:
        - $ref: "#/components/parameters/id"
      requestBody: {$ref: "#/components/requestBodies/Receipt"}
      responses:
        "200": {$ref: "#/components/responses/InboxItem"}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/inbox/{id}/reply:
    post:
      operationId: replyToInboxItem
      summary: Answer it with a letter that has no recipient, and needs no subject
      security: [{bearer: [inbox, send]}]
      parameters:
        - $ref: "#/components/parameters/id"
        - $ref: "#/components/parameters/idempotencyKey"
        - $ref: "#/components/parameters/system"
        - $ref: "#/components/parameters/reference"
        - $ref: "#/components/parameters/urgent"
      requestBody: {$ref: "#/components/requestBodies/Reply"}
      responses:
        "202": {$ref: "#/components/responses/Accepted"}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /apis/v1/memos/{id}/receipt:
    post:
      operationId: receiptAsDigitalPost
      summary: A receipt on Digital Post's own path; the token may be the password of Basic
      security: [{bearer: [inbox]}]
      parameters:
        - $ref: "#/components/parameters/id"
      requestBody: {$ref: "#/components/requestBodies/Receipt"}
      responses:
        "200": {description: It is recorded.}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /apis/v1/memos/{id}/receipt/:
    post:
      operationId: receiptAsDigitalPostWithSlash
      summary: The same, as the guide spells it
      security: [{bearer: [inbox]}]
      parameters:
        - $ref: "#/components/parameters/id"
      requestBody: {$ref: "#/components/requestBodies/Receipt"}
      responses:
        "200": {description: It is recorded.}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/inbox/{id}/retry:
    post:
      operationId: retryInboxItem
      summary: Try now; start again from the mailbox; scan again from quarantine
      security: [{bearer: [operate, inbox]}]
      parameters:
        - $ref: "#/components/parameters/id"
      responses:
        "200": {$ref: "#/components/responses/InboxItem"}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/inbox/{id}/dismiss:
    post:
      operationId: dismissInboxItem
      summary: Say that a letter in quarantine has been dealt with
      security: [{bearer: [operate, inbox]}]
      parameters:
        - $ref: "#/components/parameters/id"
      responses:
        "200": {$ref: "#/components/responses/InboxItem"}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/inbox/{id}/reroute:
    post:
      operationId: rerouteReceived
      summary: Route a letter that is in the mailbox or on its way again
      security: [{bearer: [operate, inbox]}]
      parameters: [{$ref: "#/components/parameters/id"}]
      responses:
        "200": {$ref: "#/components/responses/InboxItem"}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/inbox/reroute:
    post:
      operationId: rerouteInbox
      summary: Route all waiting post again
      description: Letters that an endpoint has answered or refused are left as they are.
      security: [{bearer: [operate, inbox]}]
      parameters:
        - $ref: "#/components/parameters/system"
        - {name: endpoint, in: query, description: Only what waits at this endpoint., schema: {type: string}}
      responses:
        "200":
          description: How many were routed again, and how many of those went somewhere else.
          content:
            application/json:
              schema:
                type: object
                required: [waiting, moved]
                properties:
                  waiting: {type: integer}
                  moved: {type: integer}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/endpoints:
    get:
      operationId: listEndpoints
      summary: How each endpoint fares
      security: [{bearer: [operate]}]
      responses:
        "200": {$ref: "#/components/responses/Targets"}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/endpoints/{name}/retry:
    post:
      operationId: retryEndpoint
      summary: Try all of an endpoint's letters now, also those in the mailbox
      security: [{bearer: [operate]}]
      parameters:
        - $ref: "#/components/parameters/name"
      responses:
        "200": {$ref: "#/components/responses/Targets"}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/endpoints/{name}/reactivate:
    post:
      operationId: reactivateEndpoint
      summary: Reactivate an endpoint, and retry it
      security: [{bearer: [operate]}]
      parameters:
        - $ref: "#/components/parameters/name"
      responses:
        "200": {$ref: "#/components/responses/Targets"}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/webhooks:
    get:
      operationId: listWebhooks
      summary: How each client's webhook fares
      security: [{bearer: [operate]}]
      responses:
        "200": {$ref: "#/components/responses/Targets"}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

  /v1/webhooks/{name}/retry:
    post:
      operationId: retryWebhook
      summary: Lift a blacklisting, and make all calls now
      security: [{bearer: [operate]}]
      parameters:
        - $ref: "#/components/parameters/name"
      responses:
        "200": {$ref: "#/components/responses/Targets"}
        4XX: {$ref: "#/components/responses/Problem"}
        default: {$ref: "#/components/responses/Problem"}

webhooks:
  event:
    post:
      operationId: receiveEvent
      summary: What the gateway posts to a client's webhook, signed as Standard Webhooks
      security: []
      parameters:
        - {name: webhook-id, in: header, required: true, description: The same in each attempt., schema: {type: string}}
        - {name: webhook-timestamp, in: header, required: true, description: "When this attempt was made, in Unix seconds.", schema: {type: string}}
        - {name: webhook-signature, in: header, required: true, description: "v1, a comma, and the HMAC-SHA256 of id.timestamp.body in base64.", schema: {type: string}}
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/WebhookCall"}}}
      responses:
        2XX: {description: The receiver has the event.}
        4XX: {description: "Like any answer but 2XX, it makes the gateway try again later."}

components:
  securitySchemes:
    bearer: {type: http, scheme: bearer}

  parameters:
    id: {name: id, in: path, required: true, schema: {type: string, format: uuid}}
    name: {name: name, in: path, required: true, description: As in the configuration., schema: {type: string}}
    printFile: {name: id, in: path, required: true, schema: {type: integer}}
    idempotencyKey:
      name: Idempotency-Key
      in: header
      description: A repeat with the same key returns the first result; with other content it gets 409.
      schema: {type: string, maxLength: 256}
    system: {name: system, in: query, description: A system's name in the configuration., schema: {type: string}}
    reference:
      name: reference
      in: query
      description: The caller's own name for a letter. It stands in URLs and events, so keep personal data out of it.
      schema: {type: string, maxLength: 256}
    urgent: {name: urgent, in: query, description: Send at once and not in a bulk., schema: {type: boolean}}
    from: {name: from, in: query, description: The first day in Denmark on which it was handed in or received., schema: {type: string, format: date}}
    to: {name: to, in: query, description: The last such day., schema: {type: string, format: date}}
    cursor: {name: cursor, in: query, description: The next of the page before., schema: {type: string}}
    limit: {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 100}}

  requestBodies:
    PaperSettlement:
      required: true
      content:
        application/json:
          schema:
            type: object
            required: [status]
            properties:
              status: {type: string, enum: [handled, queued, sent, posted, failed], description: All but handled need the scope operate. Queued sends the letter again.}
    Party:
      required: true
      description: One of cpr and cvr. The search is audited.
      content: {application/json: {schema: {$ref: "#/components/schemas/Party"}}}
    Receipt:
      description: No body is a positive receipt. A negative one needs an errorMessage.
      content:
        application/json:
          schema:
            type: object
            properties:
              receiptStatus: {type: string}
              errorCode: {type: string, description: virus.detected ends all attempts.}
              errorMessage: {type: string}
        application/xml: {}
    Letter:
      required: true
      content:
        application/json: {schema: {$ref: "#/components/schemas/Letter"}}
        multipart/form-data: {schema: {$ref: "#/components/schemas/LetterForm"}}
        application/xml: {schema: {type: string, description: A ready MeMo in version 1.1 or 1.2.}}
    Reply:
      required: true
      content:
        application/json: {schema: {$ref: "#/components/schemas/LetterFields"}}
        multipart/form-data: {schema: {$ref: "#/components/schemas/LetterForm"}}

  responses:
    Systems:
      description: All of them.
      content:
        application/json:
          schema:
            type: object
            required: [items, next]
            properties:
              items: {type: array, items: {$ref: "#/components/schemas/System"}}
              next: {$ref: "#/components/schemas/Next"}
    Settled:
      description: How many letters got the status, and how many could not.
      content:
        application/json:
          schema:
            type: object
            required: [settled, skipped]
            properties:
              settled: {type: integer}
              skipped: {type: integer}
    Identity:
      description: The client.
      content:
        application/json:
          schema:
            type: object
            required: [client, scopes, systems]
            properties:
              client: {type: string}
              user: {type: string, description: The subject of a JWT.}
              userName: {type: string, description: The name in the JWT. It is for people to read; only user tells people apart.}
              approval: {type: string, enum: [required], description: Its letters wait until someone else releases them.}
              scopes: {type: array, items: {type: string}}
              systems: {type: array, items: {$ref: "#/components/schemas/System"}}
    Overview:
      description: The state of the client's systems, and of all endpoints and webhooks.
      content: {application/json: {schema: {$ref: "#/components/schemas/Overview"}}}
    Batch:
      description: The batch.
      content: {application/json: {schema: {$ref: "#/components/schemas/Batch"}}}
    Problem:
      description: >-
        400 unreadable, 401 no known token, 403 a scope is missing, 404 not found, 409 conflict,
        413 too large, 415 wrong Content-Type, 422 invalid, 502 an outside service failed,
        429 and 503 try again after Retry-After.
      content: {application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}}
    Accepted:
      description: The letter is on disk.
      headers:
        Location: {schema: {type: string}}
        Idempotent-Replayed: {description: Set if this is an earlier letter., schema: {type: string, const: "true"}}
      content:
        application/json:
          schema:
            type: object
            required: [id, status, warnings]
            properties:
              id: {type: string, format: uuid, description: The messageUUID.}
              batchId: {type: string, format: uuid, description: The batch that it is in.}
              awaitsApproval: {type: boolean, description: It leaves when an approver releases that batch.}
              status: {$ref: "#/components/schemas/Status"}
              warnings: {$ref: "#/components/schemas/Findings"}
    InboxItem:
      description: The received letter.
      content: {application/json: {schema: {$ref: "#/components/schemas/InboxItem"}}}
    Targets:
      description: All of them.
      content:
        application/json:
          schema:
            type: object
            required: [items, next]
            properties:
              items: {type: array, items: {$ref: "#/components/schemas/Target"}}
              next: {$ref: "#/components/schemas/Next"}
    LetterState:
      description: The letter.
      content: {application/json: {schema: {$ref: "#/components/schemas/LetterState"}}}

  schemas:
    Next: {type: string, description: The cursor of the next page; empty on the last.}
    Time: {type: string, format: date-time}
    Status: {type: string, enum: [queued, sent, completed, rejected, cancelled, recalled]}

    Registration:
      type: object
      required: [status, digitalPost, nemSms]
      properties:
        status: {type: string, enum: [registered, exempt, closed, unknown, undetermined], description: As in a look-up.}
        digitalPost: {type: boolean}
        nemSms: {type: boolean, description: It has a verified mobile number.}
    WatchRequest:
      type: object
      properties:
        cpr: {type: string, description: Give this or cvr.}
        cvr: {type: string}
        reference: {type: string, maxLength: 256, description: The client's own name for the watch. Its events carry it.}
    Watch:
      type: object
      required: [id, system, createdAt]
      properties:
        id: {type: string, format: uuid}
        system: {type: string}
        cpr: {type: string}
        cvr: {type: string}
        reference: {type: string}
        registration: {$ref: "#/components/schemas/Registration"}
        damaged: {type: boolean, description: "The stored watch cannot be read, and is not followed. It then has no number, reference or registration."}
        createdAt: {$ref: "#/components/schemas/Time"}
    Watches:
      type: object
      required: [items, next]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Watch"}}
        next: {$ref: "#/components/schemas/Next"}
    Contact:
      type: object
      required: [status, digitalPost, nemSms]
      oneOf: [{required: [cpr]}, {required: [cvr]}]
      properties:
        cpr: {type: string, pattern: "^[0-9]{10}$"}
        cvr: {type: string, pattern: "^[0-9]{8}$"}
        status: {type: string, enum: [registered, exempt, closed, unknown, undetermined], description: "Unknown is not in the registry. Undetermined is there with the status UNKNOWN, so only sending shows whether post arrives."}
        digitalPost: {type: boolean, description: Ordinary post gets through. Mandatory post also reaches the exempt.}
        nemSms: {type: boolean}
        unlisted: {type: boolean, const: true, description: "Not on an SFTP system's nightly list, so exempt, closed or unknown."}

    Problem:
      type: object
      required: [type, title, status, detail, errors]
      properties:
        type: {type: string}
        title: {type: string}
        status: {type: integer}
        detail: {type: string}
        errors: {$ref: "#/components/schemas/Findings"}
        warnings: {$ref: "#/components/schemas/Findings"}
    Findings:
      type: array
      items:
        type: object
        required: [code, message]
        properties:
          code: {type: string, description: Digital Post's own where it has one.}
          field: {type: string}
          line: {type: integer}
          row: {type: integer, description: The letter's line or place in a batch.}
          message: {type: string, description: What is wrong and how to mend it.}

    # No property has a default, since some generators then require it. Its description says what it is if left out.
    Letter:
      required: [recipient, subject]
      allOf: [{$ref: "#/components/schemas/LetterFields"}]
    LetterFields:
      type: object
      properties:
        id: {type: string, format: uuid, description: The messageUUID in version 4. Made here if left out.}
        system: {type: string, description: Needed if the client sends through several.}
        reference: {type: string, maxLength: 256}
        urgent: {type: boolean}
        recipient:
          type: object
          description: One of cpr and cvr.
          properties:
            cpr: {type: string}
            cvr: {type: string}
            label: {type: string}
            idTypeLabel: {type: string, description: MeMo 1.1 only.}
            attentionData: {$ref: "#/components/schemas/memo.AttentionData"}
            contactPoint: {$ref: "#/components/schemas/memo.ContactPoint"}
        subject: {type: string, maxLength: 256}
        documents:
          description: The first is the main one. A NemSMS has none.
          type: array
          items: {$ref: "#/components/schemas/Document"}
        paper:
          description: Where to post the letter if Digital Post cannot take it. Its documents must then be printable, and at most 7 MiB.
          $ref: "#/components/schemas/Address"
        messageType: {type: string, enum: [DIGITALPOST, NEMSMS], description: DIGITALPOST if left out.}
        memoVersion: {type: string, enum: ["1.1", "1.2"], description: Version 1.2 if left out.}
        memoSchVersion: {type: string, description: MeMo 1.1 only.}
        messageID: {type: string}
        messageCode: {type: string}
        notification: {type: string, description: The text of a NemSMS or of the notice about a letter.}
        additionalNotification: {type: string}
        reply: {type: boolean, description: The recipient may answer.}
        replyByDateTime: {type: string, description: A time with no zone is Danish time.}
        doNotDeliverUntilDate: {type: string, format: date}
        mandatory: {type: boolean, description: Needs the scope mandatory.}
        legalNotification: {type: boolean, description: Needs the scope legal_notification.}
        digest: {type: string, pattern: "^[0-9a-f]{64}$", description: A SHA-256 of the template and values. Letters with the same digest and recipient are the same letter.}
        invalid: {$ref: "#/components/schemas/Findings", description: "Why you found this row invalid yourself. It becomes no letter, and stands in the report of a valid-only batch."}
        postType: {type: string}
        createdDateTime: {type: string}
        sender:
          type: object
          description: The CVR number is always the system's.
          properties:
            label: {type: string}
            idTypeLabel: {type: string, description: MeMo 1.1 only.}
            attentionData: {$ref: "#/components/schemas/memo.AttentionData"}
            contactPoint: {$ref: "#/components/schemas/memo.ContactPoint"}
            representative: {$ref: "#/components/schemas/memo.Representative"}
        contentData: {$ref: "#/components/schemas/memo.ContentData"}
        forwardData: {$ref: "#/components/schemas/memo.ForwardData"}
        replyData: {type: array, items: {$ref: "#/components/schemas/memo.ReplyData"}}
    LetterForm:
      type: object
      properties:
        file:
          description: The documents; the first is the main one.
          type: array
          items: {type: string, format: binary, contentMediaType: application/octet-stream}
        cpr: {type: string}
        cvr: {type: string}
        subject: {type: string}
        id: {type: string, format: uuid}
        system: {type: string}
        reference: {type: string}
        urgent: {type: boolean}
        messageType: {type: string}
        messageID: {type: string}
        messageCode: {type: string}
        notification: {type: string}
        reply: {type: boolean}
        replyByDateTime: {type: string}
        doNotDeliverUntilDate: {type: string, format: date}
        mandatory: {type: boolean}
        legalNotification: {type: boolean}
        paper.name: {type: string}
        paper.careOf: {type: string}
        paper.street: {type: string}
        paper.postalCode: {type: string}
        paper.city: {type: string}
        paper.country: {type: string}
        letter:
          description: Any other field. A document here takes its content from the file of the same name.
          $ref: "#/components/schemas/LetterFields"
    Address:
      type: object
      description: A postal address. It must fit the envelope's window, which shows 6 lines of 34 characters.
      required: [name, street]
      properties:
        name: {type: string, maxLength: 130}
        careOf: {type: string}
        street: {type: string, description: "With its number, floor and door. It may have several lines."}
        postalCode: {type: string, description: Needed unless street or city holds it.}
        city: {type: string, description: Needed unless street or postalCode holds it.}
        country: {type: string, description: "Two letters, or a name in Danish or English. Denmark if left out."}
    Document:
      type: object
      description: One file, or several versions of one text under files.
      properties:
        filename: {type: string}
        mediaType: {type: string}
        language: {type: string, description: Danish (da) if left out.}
        content: {type: string, contentEncoding: base64}
        kind: {type: string, enum: [main, additional, technical]}
        id: {type: string}
        label: {type: string}
        files:
          type: array
          items:
            type: object
            required: [filename]
            properties:
              filename: {type: string}
              mediaType: {type: string}
              language: {type: string, description: Danish (da) if left out.}
              content: {type: string, contentEncoding: base64}
        actions: {type: array, items: {$ref: "#/components/schemas/memo.Action"}}

    Party:
      type: object
      properties:
        cpr: {type: string}
        cvr: {type: string}
        label: {type: string}
    PaperFilter: {type: string, enum: [needed, queued, sent, printed, posted, failed, unknown, handled], description: "A status on paper, or needed for needsPaper, or handled for paperHandled."}
    PrintFile:
      type: object
      required: [id, letters, unposted]
      properties:
        id: {type: integer}
        letters: {type: integer}
        unposted: {type: integer, description: Those that are yet to be marked as posted.}
    LetterState:
      type: object
      required: [id, status, system, recipient, subject, urgent, size, createdAt, updatedAt]
      properties:
        id: {type: string, format: uuid}
        status: {$ref: "#/components/schemas/Status"}
        overdue: {type: boolean, const: true, description: "What became of it has been unknown for longer than overdue_after."}
        cancelRequested: {type: boolean, const: true, description: "It is not sent again, and is cancelled if no attempt was accepted."}
        recallUnconfirmed: {type: boolean, const: true, description: A recall may have gone through.}
        judgedAt: {$ref: "#/components/schemas/Time"}
        repeat: {type: boolean, const: true, description: "Digital Post judged it at judgedAt, before this hand-in. Nothing new was delivered."}
        caveat: {type: string, description: "What a person must know beside the status to act rightly."}
        followUp:
          type: object
          description: What became of a completed legal notification or NemSMS, by Digital Post's event log.
          required: [kind, outcome, meaning]
          properties:
            kind: {type: string, enum: [legalNotification, nemSms]}
            outcome: {type: string, enum: [awaited, served, sent, failed, unknown]}
            meaning: {type: string, description: The outcome in a sentence for people.}
            outcomeAt: {$ref: "#/components/schemas/Time"}
            followedUntil: {$ref: "#/components/schemas/Time"}
            endedAt: {$ref: "#/components/schemas/Time"}
        errorCode: {type: string}
        errorMessage: {type: string, description: Digital Post's words. They may quote a CPR number.}
        explanation:
          type: object
          required: [meaning, remedy]
          properties:
            meaning: {type: string}
            remedy: {type: string}
        reference: {type: string}
        system: {type: string}
        recipient: {$ref: "#/components/schemas/Party"}
        subject: {type: string}
        urgent: {type: boolean}
        doNotDeliverUntilDate: {type: string}
        size: {type: integer, description: Bytes of MeMo XML.}
        createdAt: {$ref: "#/components/schemas/Time"}
        updatedAt: {$ref: "#/components/schemas/Time"}
        nextAttempt: {$ref: "#/components/schemas/Time"}
        warnings: {$ref: "#/components/schemas/Findings"}
        batchId: {type: string, format: uuid, description: The batch that it is in.}
        row: {type: integer, description: Its row there.}
        awaitsApproval: {type: boolean, description: It leaves when an approver releases its batch.}
        answers: {type: string, description: The messageUUID of the letter that it replies to.}
        contentRemoved: {type: boolean, description: Retention has removed its MeMo and files.}
        allowed:
          type: array
          description: What the caller can do with it now. It is not in lists.
          items: {type: string, examples: [content, proof, cancel, recall, retry, address, paper-handled, paper-queued, paper-sent, paper-posted, paper-failed]}
        needsPaper: {type: boolean, const: true, description: "Digital Post cannot take it, and it waits for someone to give an address."}
        paperHandled: {type: boolean, const: true, description: "It no longer waits for paper: it was cancelled, or someone has seen to it in another way."}
        paper:
          type: object
          description: Its address. It has a status once Digital Post has rejected it for its recipient.
          properties:
            status: {type: string, enum: [queued, sent, printed, posted, failed, unknown]}
            errorCode: {type: string}
            nextAttempt: {$ref: "#/components/schemas/Time"}
            printFile: {type: integer}
            name: {type: string}
            careOf: {type: string}
            street: {type: string}
            postalCode: {type: string}
            city: {type: string}
            country: {type: string, description: Two letters. Left out for Denmark.}
        systemPaused: {$ref: "#/components/schemas/Pause"}
        events: {type: array, items: {$ref: "#/components/schemas/Event"}}
    Event:
      type: object
      required: [id, time, type]
      properties:
        id: {type: string}
        batchId: {type: string}
        printFile: {type: integer}
        answerId: {type: string, description: The inbox id of an answer to the letter.}
        endpoint: {type: string}
        time: {$ref: "#/components/schemas/Time"}
        type: {type: string, description: "The page on events in the manual lists them all.", examples: [letter.completed, letter.rejected, inbox.available]}
        system: {type: string}
        messageId: {type: string, description: The messageUUID.}
        reference: {type: string}
        status: {type: string, description: The status after the event.}
        errorCode: {type: string}
        transmissionId: {type: string}
        traceparent: {type: string, description: What Digital Post's support asks for.}
        by: {type: string, description: The client that did what an audit event records.}
        user: {type: string, description: The subject of its JWT.}
        userName: {type: string, description: The name in its JWT.}
        contactId: {type: string, description: Digital Post's id of the contact that was signed up for NemSMS.}
        watchId: {type: string, description: The watch whose contact has gone from previous to registration.}
        registration: {$ref: "#/components/schemas/Registration"}
        previous: {$ref: "#/components/schemas/Registration"}
        note: {type: string}
        nextAttempt: {$ref: "#/components/schemas/Time"}
        judgedAt: {$ref: "#/components/schemas/Time"}
        outcomeAt: {$ref: "#/components/schemas/Time"}
        repeat: {type: boolean, const: true, description: The verdict is older than the hand-in.}
    WebhookCall:
      type: object
      required: [type, timestamp, data]
      properties:
        type: {type: string}
        timestamp: {$ref: "#/components/schemas/Time"}
        data: {$ref: "#/components/schemas/Event"}

    BatchStatus: {type: string, enum: [checking, held, sending, finished, cancelled]}
    Batch:
      type: object
      required: [id, status, system, client, total, counts, createdAt]
      properties:
        id: {type: string, format: uuid}
        status: {$ref: "#/components/schemas/BatchStatus"}
        note: {type: string, description: What keeps it waiting.}
        user: {type: string, description: The JWT subject of the person who handed it in.}
        userName: {type: string, description: "That person's name, if the identity provider gave one."}
        awaitsApproval: {type: boolean, description: "Only someone other than its sender, with the scope approve, can release it."}
        subject: {type: string, description: "Its first letter's, if it awaits approval or has no reference."}
        allowed:
          type: array
          description: What the caller can do with it now. In a list, only a held batch has it.
          items: {type: string, examples: [release, cancel, letters, content, paper]}
        repeat: {type: boolean, description: The upload repeated this batch and sent nothing new.}
        sentBefore:
          type: object
          description: Only in the answer to an upload. The rows whose recipient has had the same letter in the last 30 days, or has it coming.
          required: [count, leftOut, rows]
          properties:
            count: {type: integer}
            leftOut: {type: boolean}
            rows:
              type: array
              description: The first 200. All but the row is about the earlier letter, and is given only if the caller may see that.
              items:
                type: object
                required: [row]
                properties:
                  row: {type: integer}
                  id: {type: string, format: uuid}
                  status: {type: string}
                  held: {type: boolean}
                  createdAt: {$ref: "#/components/schemas/Time"}
        system: {type: string}
        client: {type: string}
        reference: {type: string}
        total: {type: integer}
        counts:
          type: object
          description: Rows by their letters' status. Invalid and repeated rows became no letter.
          properties:
            queued: {type: integer}
            sent: {type: integer}
            completed: {type: integer}
            rejected: {type: integer}
            cancelled: {type: integer}
            recalled: {type: integer}
            invalid: {type: integer}
            repeated: {type: integer}
        paper:
          type: object
          description: The rejected letters that need paper, by their status on paper. Those that a held batch has as queued leave when it is released.
          properties:
            needed: {type: integer}
            queued: {type: integer}
            sent: {type: integer}
            printed: {type: integer}
            posted: {type: integer}
            failed: {type: integer}
            unknown: {type: integer}
            handled: {type: integer}
        rows:
          type: object
          description: For stepping through the letters, since some rows have none. A number is 0 if there is no such row.
          properties:
            row: {type: integer}
            previous: {type: integer}
            next: {type: integer}
            last: {type: integer}
        addressed: {type: integer, description: A held batch's queued letters that go on paper if Digital Post cannot take them.}
        createdAt: {$ref: "#/components/schemas/Time"}
        errors: {$ref: "#/components/schemas/Findings"}
        warnings: {$ref: "#/components/schemas/Findings"}
        events: {type: array, items: {$ref: "#/components/schemas/Event"}}

    System:
      type: object
      required: [name, cvr]
      properties:
        name: {type: string}
        cvr: {type: string}
        label: {type: string}
        send: {type: string}
        receive: {type: string}
        paused: {$ref: "#/components/schemas/Pause"}
        calls: {type: array, items: {$ref: "#/components/schemas/Call"}}
    Call:
      type: object
      description: How one kind of outside call has fared. The times are right to within a minute.
      required: [call, failing]
      properties:
        call: {type: string, examples: [send, list_receipts, fetch_post, receipt_post, virus_scan, endpoint]}
        name: {type: string, description: "The system, endpoint or client that the call is for."}
        lastSuccess: {$ref: "#/components/schemas/Time"}
        lastFailure: {$ref: "#/components/schemas/Time"}
        lastError: {type: string}
        failingSince: {$ref: "#/components/schemas/Time"}
        failing: {type: boolean, description: "The call keeps failing, and is still needed."}
    Pause:
      type: object
      required: [reason, since]
      properties:
        calls: {type: string, description: The kind of call that is paused. An operator's pause has none and stops all., examples: [send, send_verdict, list_receipts, list_post]}
        reason: {type: string}
        since: {$ref: "#/components/schemas/Time"}
        retryAt: {$ref: "#/components/schemas/Time"}

    InboxStatus: {type: string, enum: [scanning, delivering, mailbox, taken, quarantined]}
    InboxItem:
      type: object
      required: [id, system, status, receivedAt, size, sha256, routing]
      properties:
        id: {type: string, format: uuid, description: "The messageUUID, unless the letter is unreadable or another has that id."}
        messageUUID: {type: string}
        system: {type: string}
        status: {$ref: "#/components/schemas/InboxStatus"}
        errorCode: {type: string, description: Why it is quarantined.}
        contentRemoved: {type: boolean, description: Retention has removed its MeMo and files.}
        dismissed: {type: boolean, const: true, description: It is in quarantine and has been dealt with.}
        conflict: {type: boolean, description: Other bytes have come under the same messageUUID.}
        receivedAt: {$ref: "#/components/schemas/Time"}
        size: {type: integer}
        sha256: {type: string}
        answers: {type: string, description: The id of the sent letter that it answers.}
        routing:
          type: object
          required: [reason]
          properties:
            endpoint: {type: string}
            unit:
              type: object
              description: The unit of the organisation that it belonged to when it came.
              required: [uuid, name]
              properties:
                uuid: {type: string}
                name: {type: string}
            reason: {type: string}
        endpoint: {type: string, description: "Where it goes now, or went last."}
        nextAttempt: {$ref: "#/components/schemas/Time"}
        subject: {type: string}
        sender: {$ref: "#/components/schemas/Party"}
        files:
          type: array
          items:
            type: object
            required: [n, filename, mediaType, size]
            properties:
              "n": {type: integer}
              filename: {type: string}
              mediaType: {type: string}
              size: {type: integer}
              damaged: {type: boolean}
              content: {type: string, contentEncoding: base64, description: Only at a JSON endpoint.}
        memo: {$ref: "#/components/schemas/memo.Message"}
        findings: {$ref: "#/components/schemas/Findings"}
        events: {type: array, items: {$ref: "#/components/schemas/Event"}}
    Target:
      type: object
      required: [name, waiting]
      properties:
        name: {type: string}
        default: {type: boolean}
        waiting: {type: integer}
        nextAttempt: {$ref: "#/components/schemas/Time"}
        failingSince: {$ref: "#/components/schemas/Time"}
        lastSuccess: {$ref: "#/components/schemas/Time"}
        deactivatedAt: {$ref: "#/components/schemas/Time"}
        blacklistedUntil: {$ref: "#/components/schemas/Time"}

    Overview:
      type: object
      required: [flowing, concerns, systems, endpoints, webhooks, lastHour, lastDay]
      properties:
        flowing: {type: boolean, description: No concern is critical.}
        concerns:
          type: array
          items:
            type: object
            required: [severity, kind, text, remedy]
            properties:
              severity: {type: string, enum: [critical, warning, notice]}
              kind: {type: string}
              name: {type: string}
              text: {type: string}
              remedy: {type: string}
              call: {type: string, description: The kind of call that fails or is paused.}
        systems:
          type: array
          items:
            type: object
            required: [name, queued, awaiting, overdue, unreceipted, untaken, polled]
            properties:
              name: {type: string}
              label: {type: string}
              send: {type: string}
              receive: {type: string}
              queued: {$ref: "#/components/schemas/Backlog"}
              awaiting: {type: integer, description: Sent letters with no receipt yet.}
              overdue: {type: integer}
              dateAtRisk: {type: integer, description: "Queued letters, held ones too, that may leave after their doNotDeliverUntilDate."}
              unreceipted: {$ref: "#/components/schemas/Backlog"}
              untaken: {type: object, description: By status., additionalProperties: {$ref: "#/components/schemas/Backlog"}}
              stuck: {type: object, description: "Post that is in the mailbox for a fault, by its error code.", additionalProperties: {$ref: "#/components/schemas/Backlog"}}
              calls: {type: array, items: {$ref: "#/components/schemas/Call"}}
              polled: {type: object, additionalProperties: {$ref: "#/components/schemas/Time"}}
              paused: {$ref: "#/components/schemas/Pause"}
        endpoints: {type: array, items: {$ref: "#/components/schemas/Target"}}
        webhooks: {type: array, items: {$ref: "#/components/schemas/Target"}}
        calls: {type: array, items: {$ref: "#/components/schemas/Call"}}
        organisation: {type: object, description: When each part of its copy was read whole., additionalProperties: {$ref: "#/components/schemas/Time"}}
        lastHour: {type: array, items: {$ref: "#/components/schemas/Traffic"}}
        lastDay: {type: array, items: {$ref: "#/components/schemas/Traffic"}}
    Backlog:
      type: object
      required: [count]
      properties:
        count: {type: integer}
        oldest: {$ref: "#/components/schemas/Time"}
    Traffic:
      type: object
      required: [start, completed, rejected, received]
      properties:
        start: {$ref: "#/components/schemas/Time"}
        completed: {type: integer}
        rejected: {type: integer}
        received: {type: integer}
