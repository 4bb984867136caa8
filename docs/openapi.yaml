openapi: 3.0.3
info:
  title: Spillway
  version: 0.1.0
  description: >-
    The API of a running gateway. It is served on the control socket, which needs no token, and on
    `control.listen`. An unknown or repeated argument is refused. api.md explains the fields.
servers:
  - url: http://127.0.0.1:9180
security:
  - token: []

paths:
  /metrics:
    get:
      summary: The figures of /v1/status, for Prometheus
      security: []
      responses:
        "200":
          description: Prometheus's text format
          content: {text/plain: {schema: {type: string}}}
        default: &refusal {$ref: "#/components/responses/Refusal"}

  /v1/status:
    get:
      summary: The gateway's state and counters
      responses:
        "200":
          description: A part that is not configured is left out
          content: {application/json: {schema: {$ref: "#/components/schemas/Status"}}}
        default: *refusal

  /v1/reload:
    post:
      summary: Read the config again, and reply once it is in force on every worker
      responses:
        "200":
          description: It is in force
          content:
            application/json:
              schema:
                type: object
                properties:
                  reloads: {type: integer, description: Since the start}
                  pause_us: {type: integer, description: How long the workers stood still}
                  warnings: {type: array, items: {type: string}}
        "422": *refusal
        default: *refusal

  /v1/capture:
    get:
      summary: Stream live frames, until a limit is reached or the connection is closed
      parameters:
        - {name: client, in: query, schema: {type: string}, description: "A name, an address or a range; else every frame"}
        - {name: count, in: query, schema: {type: integer, minimum: 1}}
        - {name: for, in: query, schema: {type: string, default: 1h}}
        - {name: size, in: query, schema: {type: string, default: 1GB}}
      responses:
        "200":
          description: pcap. When it has ended, /v1/status has its figures under `capture`
          content: {application/vnd.tcpdump.pcap: {schema: {type: string, format: binary}}}
        "409": *refusal
        default: *refusal
    delete:
      summary: End the capture that is under way
      responses:
        "200":
          description: Its figures so far
          content: {application/json: {schema: {$ref: "#/components/schemas/Capture"}}}
        "404": *refusal
        default: *refusal

  /v1/clients:
    get:
      summary: The heaviest clients, with a row for each profile
      parameters:
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 10000, default: 20}}
      responses:
        "200":
          description: Heaviest first
          content:
            application/json:
              schema:
                type: object
                properties:
                  clients: {type: array, items: {$ref: "#/components/schemas/Standing"}}
                  total: &total {type: integer, description: How many rows there are in all}
        default: *refusal

  /v1/explain:
    get:
      summary: A client's usage beside its limits, and what holds it
      parameters:
        - &client {name: client, in: query, required: true, schema: {$ref: "#/components/schemas/Client"}}
        - {name: address, in: query, schema: {type: string}}
        - {name: service, in: query, schema: {type: string}}
        - {name: type, in: query, schema: {type: string}}
      responses:
        "200":
          description: As for one more request of weight 1
          content:
            application/json:
              schema:
                type: object
                properties:
                  client: &name {$ref: "#/components/schemas/Client"}
                  tenant: {type: string}
                  kind: {type: string}
                  access: {type: string}
                  assigned: {type: string}
                  quarantine: &listings {type: array, items: {$ref: "#/components/schemas/Listing"}}
                  suspensions: *listings
                  profiles: &profiles {type: array, items: {$ref: "#/components/schemas/Profile"}}
        default: *refusal

  /v1/quarantine:
    get:
      summary: Who is in quarantine
      parameters:
        - &limit {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 10000}}
      responses:
        "200":
          description: In no order
          content:
            application/json:
              schema: {type: object, properties: {quarantine: *listings, total: *total}}
        default: *refusal
    post:
      summary: Put a client in quarantine
      requestBody: &sanction
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [client]
              properties:
                client: *name
                for: &duration {$ref: "#/components/schemas/Duration"}
      responses: &imposed
        "200":
          description: The listing, which replaces an earlier one
          content: {application/json: {schema: {$ref: "#/components/schemas/Listing"}}}
        default: *refusal
    delete:
      summary: Release a client, and clear its counts
      parameters: [*client]
      responses: &lifted
        "200":
          description: Done
          content:
            application/json:
              schema: {type: object, properties: {client: *name, was_listed: {type: boolean}}}
        "404": *refusal
        default: *refusal

  /v1/suspensions:
    get:
      summary: Who is suspended
      parameters: [*limit]
      responses:
        "200":
          description: In no order
          content:
            application/json:
              schema: {type: object, properties: {suspensions: *listings, total: *total}}
        default: *refusal
    post:
      summary: Suspend a client
      requestBody: *sanction
      responses: *imposed
    delete:
      summary: Reinstate a client, and clear its counts
      parameters: [*client]
      responses: *lifted

  /v1/allowed:
    get:
      summary: The clients and ranges that are never limited
      responses:
        "200":
          description: The list
          content:
            application/json:
              schema:
                type: object
                properties:
                  allowed: &entries {type: array, items: {$ref: "#/components/schemas/Entry"}}
                  total: *total
        default: *refusal
    post:
      summary: Allow a client or a range
      requestBody: &entry
        required: true
        content:
          application/json:
            schema: {type: object, required: [client], properties: {client: *name}}
      responses: &access
        "200":
          description: How it stands now
          content:
            application/json:
              schema:
                type: object
                properties:
                  client: *name
                  changed: {type: boolean}
                  access: {type: string, enum: [allowed, blocked]}
        default: *refusal
    delete:
      summary: Take a client or a range off the allow list
      parameters: [*client]
      responses: *access

  /v1/blocked:
    get:
      summary: The clients and ranges that are refused
      responses:
        "200":
          description: The list
          content:
            application/json:
              schema: {type: object, properties: {blocked: *entries, total: *total}}
        default: *refusal
    post:
      summary: Block a client or a range
      requestBody: *entry
      responses: *access
    delete:
      summary: Take a client or a range off the block list
      parameters: [*client]
      responses: *access

  /v1/allow:
    post:
      summary: Judge and count one request that does not cross the gateway
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [client]
              properties:
                client: *name
                address: {type: string}
                service: {type: string}
                type: {type: string}
                weight: {type: number, minimum: 0, exclusiveMinimum: true, maximum: 1000000000}
      responses:
        "200":
          description: Whatever the verdict
          content: {application/json: {schema: {$ref: "#/components/schemas/Record"}}}
        default: *refusal

  /v1/usage:
    get:
      summary: What was served, and its charge
      parameters:
        - {name: from, in: query, schema: {type: string, example: "2026-03-02"}}
        - {name: to, in: query, schema: {type: string}}
        - {name: by, in: query, schema: {type: string, example: account}}
      responses:
        "200":
          description: A row for each key
          content:
            application/json:
              schema:
                type: object
                properties: {by: {type: string}, usage: {type: array, items: {type: object}}}
        default: *refusal
    post:
      summary: Report what a client's work used
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [client]
              properties:
                client: *name
                address: {type: string}
                service: {type: string}
                type: {type: string}
                cpu: {type: number, minimum: 0, description: In milliseconds}
                disk_ops: {type: number, minimum: 0}
                disk_bytes: {type: number, minimum: 0}
                cost: {type: number, minimum: 0}
      responses: &done_for_client
        "200":
          description: Done
          content: {application/json: {schema: {type: object, properties: {client: *name}}}}
        default: *refusal

  /v1/traces:
    post:
      summary: Take spans, by OTLP over HTTP
      requestBody:
        required: true
        content: &otlp
          application/x-protobuf: {schema: {type: string, format: binary}}
          application/json: {schema: {type: object}}
      responses:
        "200": {description: OTLP's own reply, content: *otlp}
        default: {description: The export was refused}

  /v1/profiles:
    get:
      summary: The profiles in force
      responses:
        "200":
          description: The list
          content:
            application/json:
              schema: {type: object, properties: {profiles: *profiles, total: *total}}
        default: *refusal

  /v1/profile:
    get:
      summary: One profile, with the clients that were assigned to it
      parameters:
        - {name: profile, in: query, required: true, schema: {type: string}}
      responses: &profile
        "200":
          description: The profile
          content: {application/json: {schema: {$ref: "#/components/schemas/Profile"}}}
        default: *refusal
    post:
      summary: Change all these params, or none
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [profile, params]
              properties:
                profile: {type: string}
                params:
                  type: object
                  additionalProperties: {oneOf: [{type: number}, {type: string}]}
      responses: *profile
    delete:
      summary: Take back the params that were set on a profile
      parameters:
        - {name: profile, in: query, required: true, schema: {type: string}}
      responses: *profile

  /v1/assignments:
    post:
      summary: Give a client a profile in place of its own
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [client, profile]
              properties: {client: *name, profile: {type: string}}
      responses: *done_for_client
    delete:
      summary: Take an assigned profile back
      parameters: [*client]
      responses: *done_for_client

  /v1/servers:
    get:
      summary: The servers of every pool
      responses: &servers
        "200":
          description: The servers, or those that were changed
          content:
            application/json:
              schema:
                type: object
                properties:
                  servers: {type: array, items: {$ref: "#/components/schemas/Server"}}
                  total: *total
        default: *refusal
    post:
      summary: Add a server, or put back one that was drained or removed
      requestBody: &server
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [server]
              properties:
                server: {type: string, example: "10.1.0.2:8080"}
                service: {type: string}
                pool: {type: string}
      responses: *servers
    delete:
      summary: Drain a server, and take it off the list
      parameters:
        - {name: server, in: query, required: true, schema: {type: string}}
        - {name: service, in: query, schema: {type: string}}
        - {name: pool, in: query, schema: {type: string}}
      responses: *servers

  /v1/drains:
    post:
      summary: Send a server no more requests
      requestBody: *server
      responses: *servers

  /v1/sessions:
    post:
      summary: Issue a session token
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [user, service]
              properties: {user: {type: string}, service: {type: string}, for: *duration}
      responses:
        "200":
          description: The token
          content:
            application/json:
              schema:
                type: object
                properties:
                  token: {type: string}
                  user: {type: string}
                  service: {type: string}
                  expires_at: &time {type: string, format: date-time}
        default: *refusal
    delete:
      summary: End all the tokens that a user has
      parameters:
        - {name: user, in: query, required: true, schema: {type: string}}
      responses:
        "200":
          description: Done
          content:
            application/json:
              schema: {type: object, properties: {user: {type: string}, revoked_at: *time}}
        default: *refusal

  /v1/keys:
    get:
      summary: The keys in force, without their secrets
      responses:
        "200":
          description: The list
          content:
            application/json:
              schema:
                type: object
                properties: {keys: {type: array, items: {$ref: "#/components/schemas/Key"}}}
        default: *refusal
    post:
      summary: Add a key
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              description: It has `user` or `issuer`, and `secret_base64` or `public_key`
              required: [id]
              properties:
                id: {type: string}
                user: {type: string}
                account: {type: string}
                issuer: {type: string}
                algorithm: {type: string}
                secret_base64: {type: string, format: byte}
                public_key: {type: string}
      responses:
        "200": &key
          description: The key
          content: {application/json: {schema: {$ref: "#/components/schemas/Key"}}}
        "409": *refusal
        default: *refusal
    delete:
      summary: Revoke a key
      parameters:
        - {name: id, in: query, required: true, schema: {type: string}}
      responses: {"200": *key, "404": *refusal, default: *refusal}

  /.well-known/jwks.json:
    get:
      summary: The public key of assertions
      security: []
      responses:
        "200":
          description: A JWKS (RFC 7517)
          content: {application/json: {schema: {type: object}}}
        default: *refusal

components:
  securitySchemes:
    token: {type: http, scheme: bearer, description: The line in `control.token_file`}

  responses:
    Refusal:
      description: Problem details (RFC 9457)
      content:
        application/problem+json:
          schema:
            type: object
            required: [status]
            properties:
              status: {type: integer}
              detail: {type: string}
              field: {type: string, description: The argument at fault}

  schemas:
    Client: {type: string, description: An address or a name, example: x-tenant=acme}
    Duration: {type: string, description: Above 0 and up to 3650d, example: 1h30m}
    Status:
      type: object
      properties:
        version: {type: string}
        state: {type: string, enum: [running, draining]}
        uptime_seconds: {type: integer}
        accounting: &counts {type: object, additionalProperties: {type: integer}}
        requests: *counts
        connections: *counts
        events: *counts
        drops: *counts
        services: &rows {type: array, items: {type: object}}
        links: *rows
        workers: *rows
        servers: {type: array, items: {$ref: "#/components/schemas/Server"}}
        store:
          type: object
          properties:
            pending: {type: integer}
            commits: {type: integer}
            failures: {type: integer}
            rewriting: {type: boolean}
            fault: {type: string}
        queues: *rows
        capture: {$ref: "#/components/schemas/Capture"}
        reloads: {type: object}
        cluster: {type: object, description: "with a cluster block; see cluster.md"}
        hints: {type: array, items: {type: string}}
    Server:
      type: object
      properties:
        service: {type: string}
        pool: {type: string}
        address: {type: string}
        state: {type: string, enum: [up, ejected, down, draining, drained, removed]}
        listed_by: {type: string, enum: [config, operator]}
        last_check: {type: string, example: status 200}
        active: {type: integer}
        connections: {type: integer}
        requests: {type: integer}
        connect_failures: {type: integer}
        ejections: {type: integer}
        serving_in_pool: {type: integer}
    Capture:
      type: object
      properties:
        running: {type: boolean}
        frames: {type: integer}
        bytes: {type: integer}
        lost: {type: integer}
        ended_by: {type: string, enum: [count, size, time, operator, reader]}
    Standing:
      type: object
      properties:
        client: *name
        profile: {type: string}
        per: &per {type: string, enum: [client, address, tenant, account, service]}
        window_seconds: {type: number}
        window_requests: {type: integer}
        requests: {type: integer}
        cost: {type: integer}
        quarantined: {type: boolean}
    Listing:
      type: object
      properties:
        client: *name
        per: *per
        listed_by: {type: string, example: rule}
        profile: {type: string}
        rule: {type: string}
        service: {type: string}
        type: {type: string}
        origin: {type: string, example: eu/box-a, description: "the box that listed it, if another"}
        since: *time
        release_at: *time
        access: {type: string, enum: [allowed], description: "when added, if the allow list overrides it"}
    Entry:
      type: object
      properties:
        client: *name
        listed_by: {type: string, enum: [config, operator]}
    Profile:
      type: object
      properties:
        profile: {type: string}
        extends: {type: string}
        per: *per
        dry_run: {type: boolean}
        window_seconds: {type: number}
        window_requests: {type: integer}
        params: {type: object, additionalProperties: {type: string}}
        rules: *rows
    Record:
      type: object
      properties:
        time: *time
        client: *name
        service: {type: string}
        type: {type: string}
        weight: {type: integer}
        verdict: {type: string, enum: [main, quarantine, rejected]}
        rule: {type: string}
        actions: {type: array, items: {type: string}}
        status: {type: integer}
        delay_ms: {type: number}
        retry_after_ms: {type: number}
        allowance: {type: object}
    Key:
      type: object
      properties:
        id: {type: string}
        user: {type: string}
        account: {type: string}
        issuer: {type: string}
        algorithm: {type: string}
        source: {type: string}
        stored: {type: boolean}
