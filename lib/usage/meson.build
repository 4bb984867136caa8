lib_sources += files(
    'account.c', 'book.c', 'ledger.c', 'merge.c', 'peek.c', 'roster.c', 'slate.c', 'transcript.c')
