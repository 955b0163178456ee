# No time slice or timer interrupt may fall inside a measured call.
tick-calls: 1000000
tick-instructions: 1000000000
