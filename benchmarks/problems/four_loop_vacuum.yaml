# Four-loop vacuum integrals with equal masses: many targets, each with a short result.
name: V
loop_momenta: [k1, k2, k3, k4]
propagators: [k1^2-1, k2^2-1, k3^2-1, k4^2-1, (k1-k4)^2-1, (k2-k4)^2-1, (k3-k4)^2-1, (k1-k2)^2-1, (k1-k3)^2-1, (k1-k2-k3)^2-1]
seeds: {top: [[1, 2, 3, 4, 5, 6, 7, 8, 9], [2, 3, 4, 5, 6, 7, 8, 9, 10]], numerators: [0, 2], dots: [0, 2]}
