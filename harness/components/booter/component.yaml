sources: [booter.c, reboot.c]
privileges: [boot]
threads:
  - { entry: booter_main, priority: 0 }
