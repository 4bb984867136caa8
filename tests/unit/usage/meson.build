unit_sources += files('ledger.c', 'roster.c')
