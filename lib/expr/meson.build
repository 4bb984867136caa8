lib_sources += files(
    'compile.c', 'emit.c', 'evaluate.c', 'lex.c', 'limits.c', 'names.c', 'operations.c', 'parse.c',
    'scopes.c', 'values.c')
