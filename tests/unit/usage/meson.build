unit_sources += files('ledger.c', 'roster.c')
unit_sources += files('slate.c')
