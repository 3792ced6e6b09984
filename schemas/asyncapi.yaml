asyncapi: 3.0.0
id: urn:stripewatch:pipeline
info:
  title: stripewatch
  version: "1"
  description: |
    Stripe detection for distributed acoustic sensing. The operations are the workers'.

    Read with `isolation.level=read_committed`, and write with the murmur2 partitioner. Ranges are
    zero-based and half-open. Ignore fields that you do not know. `docs/topics.md` says more.
defaultContentType: application/msgpack

servers:
  local:
    host: 127.0.0.1:9092
    protocol: kafka
    description: What `stripewatch broker` starts.

channels:
  raw:
    address: das.raw
    description: Samples from acquisition software. The prefix `das` of every topic is a setting.
    messages:
      rawBlock: { $ref: "#/components/messages/rawBlock" }
    bindings: &expiring
      kafka: { topicConfiguration: { cleanup.policy: [delete] } }
  coefficients:
    address: das.coefficients
    description: From the transform stage to the coherence stage.
    messages: &features
      featureBlock: { $ref: "#/components/messages/featureBlock" }
      unknownSpan: { $ref: "#/components/messages/unknownSpan" }
    bindings: *expiring
  coherence:
    address: das.coherence
    description: From the coherence stage to the classify stage.
    messages: *features
    bindings: *expiring
  probabilities:
    address: das.probabilities
    description: Each sample of a well lies in exactly one of these messages.
    messages:
      probabilityBlock: { $ref: "#/components/messages/probabilityBlock" }
      unknownSpan: { $ref: "#/components/messages/unknownSpan" }
    bindings: *expiring
  stripes:
    address: das.stripes
    description: For each stripe, an opened event and then a closed one.
    messages:
      stripeEvent: { $ref: "#/components/messages/stripeEvent" }
    bindings: *expiring
  summaries:
    address: das.summaries
    description: For each well and each UTC minute of its samples, how good they were.
    messages:
      summary: { $ref: "#/components/messages/summary" }
    bindings: *expiring
  rejected:
    address: das.rejected
    description: A note for each record that a stage could not use.
    messages:
      rejection: { $ref: "#/components/messages/rejection" }
    bindings: *expiring
  models:
    address: das.models
    description: Every model that was published, and the one in force for each well.
    messages:
      model: { $ref: "#/components/messages/model" }
      assignment: { $ref: "#/components/messages/assignment" }
    bindings: &compacted
      kafka: { topicConfiguration: { cleanup.policy: [compact] } }
  state:
    address: das.state.{stage}
    description: What a worker takes over from. Only the workers should read or write it. A null value deletes its key.
    parameters:
      stage: { enum: [transform, coherence, classify, segment] }
    messages:
      savedPosition: { $ref: "#/components/messages/savedPosition" }
      savedWell: { $ref: "#/components/messages/savedWell" }
    bindings: *compacted

operations:
  receiveSamples: { action: receive, channel: { $ref: "#/channels/raw" } }
  sendCoefficients: { action: send, channel: { $ref: "#/channels/coefficients" } }
  receiveCoefficients: { action: receive, channel: { $ref: "#/channels/coefficients" } }
  sendCoherence: { action: send, channel: { $ref: "#/channels/coherence" } }
  receiveCoherence: { action: receive, channel: { $ref: "#/channels/coherence" } }
  sendProbabilities: { action: send, channel: { $ref: "#/channels/probabilities" } }
  receiveProbabilities: { action: receive, channel: { $ref: "#/channels/probabilities" } }
  sendStripes: { action: send, channel: { $ref: "#/channels/stripes" } }
  sendSummaries: { action: send, channel: { $ref: "#/channels/summaries" } }
  sendRejections: { action: send, channel: { $ref: "#/channels/rejected" } }
  receiveModels: { action: receive, channel: { $ref: "#/channels/models" } }
  saveState: { action: send, channel: { $ref: "#/channels/state" } }
  restoreState: { action: receive, channel: { $ref: "#/channels/state" } }

components:
  messages:
    rawBlock:
      payload: { $ref: raw-block.schema.json }
      examples: [{ payload: { $ref: examples/raw-block.json } }]
      bindings: &keyedByWell
        kafka: { key: { type: string, description: "The well's name, in UTF-8." } }
    featureBlock:
      payload: { $ref: feature-block.schema.json }
      examples: [{ payload: { $ref: examples/feature-block.json } }]
      bindings: *keyedByWell
    probabilityBlock:
      payload: { $ref: probability-block.schema.json }
      examples: [{ payload: { $ref: examples/probability-block.json } }]
      bindings: *keyedByWell
    unknownSpan:
      payload: { $ref: unknown-span.schema.json }
      examples: [{ payload: { $ref: examples/unknown-span.json } }]
      bindings: *keyedByWell
    stripeEvent:
      contentType: application/json
      headers: { $ref: stripe-event-headers.schema.json }
      payload: { $ref: stripe-event.schema.json }
      correlationId: { location: "$message.payload#/stripe_id" }
      examples:
        - name: opened
          headers: { $ref: examples/stripe-event-headers.opened.json }
          payload: { $ref: examples/stripe-event.opened.json }
        - name: closed
          headers: { $ref: examples/stripe-event-headers.closed.json }
          payload: { $ref: examples/stripe-event.closed.json }
      bindings: *keyedByWell
    summary:
      contentType: application/json
      headers: { $ref: summary-headers.schema.json }
      payload: { $ref: summary.schema.json }
      examples:
        - headers: { $ref: examples/summary-headers.json }
          payload: { $ref: examples/summary.json }
      bindings: *keyedByWell
    rejection:
      contentType: application/json
      payload: { $ref: rejection.schema.json }
      examples: [{ payload: { $ref: examples/rejection.json } }]
      bindings:
        kafka: { key: { type: [string, "null"], description: "The well's name, if known." } }
    model:
      payload: { $ref: model.schema.json }
      examples: [{ payload: { $ref: examples/model.json } }]
      bindings:
        kafka: { key: { type: string, pattern: "^model/[0-9a-f]{16}$" } }
    assignment:
      contentType: application/json
      payload: { $ref: assignment.schema.json }
      examples:
        - payload: { $ref: examples/assignment.json }
        - payload: { $ref: examples/assignment.trained.json }
      bindings:
        kafka: { key: { type: string, pattern: "^well/.+$" } }
    savedPosition:
      payload: { $ref: saved-position.schema.json }
      examples: [{ payload: { $ref: examples/saved-position.json } }]
    savedWell:
      payload: { $ref: saved-well.schema.json }
      examples: [{ payload: { $ref: examples/saved-well.json } }]
