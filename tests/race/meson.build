race_sources = files('gate.c', 'race.c')
test('race', executable('race', race_sources, court, dependencies: [harness, lib, threads]), timeout: 120)
