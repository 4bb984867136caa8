lib_sources += files('account.c', 'book.c', 'ledger.c', 'merge.c', 'peek.c', 'roster.c')
lib_sources += files('slate.c')
lib_sources += files('transcript.c')
