unit_sources += files('classify.c', 'client.c', 'desk.c', 'identity.c', 'secret.c', 'weight.c')
unit_sources += files('weight_content.c')
unit_sources += files('judge.c', 'quarantine.c')
unit_sources += files('decisions.c')
