# The phase space of a decay of mass^2 s into three massless particles, with momenta k, l and q-k-l.
# By reverse unitarity each on-shell delta function is a cut propagator: an integral without it vanishes.
name: R
loop_momenta: [k, l]
external_momenta: [q]
kinematics: {q^2: s}
propagators: [k^2, l^2, (q-k-l)^2, (q-k)^2, (q-l)^2]
cuts: [1, 2, 3]
seeds: {top: [1, 2, 3, 4, 5], numerators: [0, 3], dots: [0, 1]}
