# The planar pentabox with one massive leg, its top integrals to rank 7, at fixed kinematics.
name: PB
loop_momenta: [k, l]
external_momenta: [p1, p2, p3, p4]
kinematics: {p1^2: msq, p2^2: 0, p3^2: 0, p4^2: 0, (p1+p2+p3+p4)^2: 0, (p1+p2)^2: s12, (p2+p3)^2: s23, (p3+p4)^2: s34, (p1+p2+p3)^2: s45, (p2+p3+p4)^2: s51}
propagators: [k^2, (k+p1)^2, (k+p1+p2)^2, (k+p1+p2+p3)^2, (l+p1+p2+p3)^2, (l+p1+p2+p3+p4)^2, l^2, (k-l)^2, (k+p1+p2+p3+p4)^2, (l+p1)^2, (l+p1+p2)^2]
fixed: {msq: 7, s12: 1, s23: 3, s34: 5, s45: 17, s51: 23}
seeds: {top: [1,2,3,4,5,6,7,8], propagators: [8,8], numerators: [7, 7]}
