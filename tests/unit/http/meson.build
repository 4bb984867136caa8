unit_sources += files(
    'answer.c',
    'body.c',
    'exact.c',
    'lines.c',
    'lookup.c',
    'pattern.c',
    'request.c',
    'target.c',
)
