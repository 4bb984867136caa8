unit_sources += files('api.c', 'control.c', 'log_file.c', 'token.c', 'webhooks.c', 'stage.c')
