# The loop, and what all of app/ uses.
app_sources += files('control.c', 'modules.c', 'reloader.c', 'socket.c', 'supervisor.c')
app_sources += files('clock.c', 'files.c', 'thread.c')

# The files that a config names.
app_sources += files('certificates.c', 'key_file.c', 'token.c')

# The API: from a connection to a route, and back.
app_sources += files('api.c', 'api_arguments.c', 'api_merging.c', 'api_reply.c', 'api_server.c',
                     'api_values.c', 'callers.c')

# The routes.
app_sources += files(
    'api_applications.c',
    'api_capture.c',
    'api_clients.c',
    'api_explain.c',
    'api_heavy.c',
    'api_jwks.c',
    'api_keys.c',
    'api_listings.c',
    'api_lists.c',
    'api_pools.c',
    'api_profiles.c',
    'api_sessions.c',
    'api_status.c',
    'api_traces.c',
    'api_usage.c',
)

# What they answer with.
app_sources += files('appraisal.c', 'metric_table.c', 'metrics.c', 'record.c', 'recorder.c',
                     'servers.c', 'shares.c', 'values.c')

# Logs and webhooks.
app_sources += files('auditor.c', 'courier.c', 'herald.c', 'libcurl.c', 'log_file.c', 'webhooks.c')

# The store, and its tables.
app_sources += files('batch.c', 'borrowing.c', 'keeper.c', 'metering.c', 'scribe.c', 'shelf.c',
                     'store.c', 'store_schema.c')
app_sources += files('assertion_store.c', 'key_store.c', 'lesson_store.c', 'list_store.c',
                     'listing_store.c', 'profile_store.c', 'release_store.c', 'server_store.c',
                     'session_store.c', 'usage_store.c')

# Spans.
app_sources += files('otlp.c', 'otlp_json.c', 'otlp_protobuf.c')
otlp_messages = custom_target(
    input: 'otlp.proto',
    output: ['otlp.pb-c.c', 'otlp.pb-c.h'],
    command: [find_program('protoc-c'), '--proto_path=@CURRENT_SOURCE_DIR@', '--c_out=@OUTDIR@',
              '@INPUT@'])
app_sources += otlp_messages
