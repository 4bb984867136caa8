test('race', executable('race', 'race.c', court, dependencies: [harness, lib, threads]), timeout: 120)
