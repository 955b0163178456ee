# The paper's Figure 7: the web server under ab, then with a crash in each service in turn. See docs/web.md.
name: web
benchmark: web
seed: 1
requests: 50000
concurrency: 10
repetitions: 6
path: /index.html
variants: [base, c3, superglue, hardened]
faults: true
fault-interval: 10 # seconds
apache: true
