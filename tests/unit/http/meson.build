unit_sources += files(
    'answer.c',
    'body.c',
    'content.c',
    'exact.c',
    'form.c',
    'json.c',
    'lines.c',
    'lookup.c',
    'media.c',
    'pattern.c',
    'request.c',
    'target.c',
)
