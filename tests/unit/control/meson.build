unit_sources += files('api.c', 'control.c', 'log_file.c', 'token.c', 'webhooks.c', 'stage.c')
unit_sources += files('applications.c', 'explain.c', 'profiles.c', 'suspensions.c')
unit_sources += files('otlp.c')
unit_sources += files('sessions.c', 'store.c')
