target: mm
frames: 4
components:
  lender:
    sources: [../harness/workloads/paper/mm.c]
    calls: [mm, borrower]
    privileges: [judge]
    threads:
      - { entry: owner, priority: 1 }
  borrower:
    interface: ../harness/workloads/paper/borrower.idl
    sources: [../harness/workloads/paper/borrower.c]
    calls: [mm]
    privileges: [judge]
