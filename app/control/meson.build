app_sources += files('appraisal.c', 'clock.c', 'control.c', 'record.c', 'socket.c', 'values.c')
app_sources += files('api.c', 'api_arguments.c', 'api_server.c', 'api_values.c')
app_sources += files('callers.c', 'reply.c', 'shares.c', 'token.c')
app_sources += files('courier.c', 'herald.c', 'libcurl.c', 'log_file.c', 'webhooks.c')
app_sources += files('key_file.c', 'key_store.c', 'session_store.c', 'store.c', 'store_schema.c')
app_sources += files('certificates.c', 'reloader.c', 'supervisor.c')
app_sources += files('api_capture.c', 'metric_table.c', 'metrics.c', 'recorder.c')

# The routes.
app_sources += files(
    'api_applications.c',
    'api_clients.c',
    'api_explain.c',
    'api_keys.c',
    'api_listings.c',
    'api_lists.c',
    'api_profiles.c',
    'api_sessions.c',
    'api_status.c',
)

app_sources += files('api_heavy.c', 'api_traces.c', 'otlp.c', 'otlp_json.c', 'otlp_protobuf.c')
otlp_messages = custom_target(
    input: 'otlp.proto',
    output: ['otlp.pb-c.c', 'otlp.pb-c.h'],
    command: [find_program('protoc-c'), '--proto_path=@CURRENT_SOURCE_DIR@', '--c_out=@OUTDIR@',
              '@INPUT@'])
app_sources += otlp_messages
app_sources += files('api_jwks.c', 'assertion_store.c', 'auditor.c')
app_sources += files('api_usage.c', 'metering.c', 'usage_store.c')
app_sources += files('servers.c')
app_sources += files('api_pools.c', 'api_storing.c', 'batch.c', 'keeper.c', 'scribe.c', 'shelf.c')
app_sources += files('lesson_store.c', 'list_store.c', 'listing_store.c', 'profile_store.c',
                     'server_store.c')
app_sources += files('release_store.c')
