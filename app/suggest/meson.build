app_sources += files('caught.c', 'limit.c', 'notes.c', 'path_segment.c', 'paths.c', 'proposal.c',
                     'types.c', 'weights.c', 'write.c')
