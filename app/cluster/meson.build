app_sources += files('cluster.c', 'credentials.c', 'mailbag.c', 'session.c', 'uplink.c')
