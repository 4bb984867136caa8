sim_sources = files(
    'clients.c', 'day.c', 'express.c', 'floods.c', 'foresight.c', 'message.c', 'network.c',
    'overload.c', 'pests.c', 'reload.c', 'scenarios.c', 'servers.c', 'sim.c', 'syn_load.c', 'talk.c',
)
test('sim', executable('sim', sim_sources, dependencies: [harness, app]), timeout: 600)
