lib_sources += files('classify.c', 'client.c', 'identity.c', 'reading.c', 'weight.c')
lib_sources += files('judge.c', 'oversight.c', 'policy.c', 'quarantine.c', 'ranking.c')
lib_sources += files('decisions.c')
