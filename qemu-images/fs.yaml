target: fs
components:
  user:
    sources: [../harness/workloads/paper/fs.c]
    calls: [fs]
    privileges: [judge]
    threads:
      - { entry: writer, priority: 1 }
