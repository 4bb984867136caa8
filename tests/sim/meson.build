sim_sources = files('clients.c', 'message.c', 'network.c', 'reload.c', 'scenarios.c',
                    'servers.c', 'sim.c')
test('sim', executable('sim', sim_sources, dependencies: [harness, app]), timeout: 600)
