lib_sources += files(
    'answer.c',
    'body.c',
    'fields.c',
    'lines.c',
    'lookup.c',
    'pattern.c',
    'request.c',
    'target.c',
)
