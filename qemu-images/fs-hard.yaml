extends: parts/referee.yaml
target: fs
tick-calls: 7
defines: { WORKERS: 4, STEPS: 24, FS_BLOCKS: 40, STORAGE_BLOCKS: 40 }
components:
  left:
    sources: [../harness/workloads/hard/fs.c]
    calls: [fs, storage, referee]
    privileges: [judge]
    threads:
      - { entry: work, priority: 1, argument: 0 }
      - { entry: work, priority: 1, argument: 1 }
  right:
    sources: [../harness/workloads/hard/fs.c]
    calls: [fs, storage, referee]
    privileges: [judge]
    threads:
      - { entry: work, priority: 1, argument: 2 }
      - { entry: work, priority: 1, argument: 3 }
