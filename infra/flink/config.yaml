# A Flink 2.1 session cluster for Brakeline: one job manager, and task managers with one slot each.
# benchmarks/flink_cluster.py starts exactly this. For several machines, change the addresses, and put the
# checkpoints where all of them can write. Each task manager needs `brakeline-worker` on its PATH.

jobmanager.rpc.address: 127.0.0.1
jobmanager.bind-host: 127.0.0.1
taskmanager.host: 127.0.0.1
taskmanager.bind-host: 127.0.0.1
rest.address: 127.0.0.1
rest.bind-address: 127.0.0.1
rest.port: 8081
# A job sends Beam's jars, which are 170 MB.
rest.server.max-content-length: 400000000

# A task manager starts one Python worker, whatever its slots. It needs about 600 MB beside these.
taskmanager.numberOfTaskSlots: 1
jobmanager.memory.process.size: 1024m
taskmanager.memory.process.size: 1536m

# After this, a job that lacks a slot restarts and says why, instead of waiting in silence.
resourcemanager.standalone.start-up-time: 10 s

execution.checkpointing.dir: file:///var/tmp/flink/checkpoints

# A dead task manager is noticed after two refused beats, and a silent one after the time-out.
heartbeat.interval: 2 s
heartbeat.timeout: 2 min
pekko.ask.timeout: 2 min
