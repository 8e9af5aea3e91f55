# Models with a published R0. Each `r0` claim is the published formula, written from memory of the work that `source`
# names and confirmed here against the numeric next-generation matrix. Parameter values are illustrative.
- source: Hethcote, Ma and Liao (2002), SIQS with quarantine
  compartments: S, I, Q
  parameters: {A: 2, d: 0.01, beta: 0.004, gamma: 0.1, delta: 0.2, eps: 0.1, alpha: 0.02}
  reactions: [-> S @ A, S -> I @ beta*S*I, I -> S @ gamma*I, I -> Q @ delta*I, Q -> S @ eps*Q, I -> @ (d + alpha)*I,
              Q -> @ (d + alpha)*Q, S -> @ d*S]
  initial: {S: 50, I: 1}
  claims: [r0: beta*(A/d)/(gamma + delta + d + alpha)]
  expect: [I]
- source: Tudor (1990), herpes with relapse
  compartments: S, I, R
  parameters: {mu: 0.02, beta: 0.3, gamma: 5, delta: 0.4}
  reactions: [-> S @ mu, S -> I @ beta*S*I, I -> R @ gamma*I, R -> I @ delta*R, S -> @ mu*S, I -> @ mu*I, R -> @ mu*R]
  initial: {S: 0.9, I: 0.1}
  claims: [r0: beta*(mu + delta)/(mu*(mu + delta + gamma))]
  expect: [I, R]
- source: Keeling and Rohani (2008), section 2.7, carriers
  compartments: S, I, C, R
  parameters: {mu: 5e-5, beta: 0.2, eps: 0.1, gamma: 0.01, Gamma: 0.001, q: 0.4}
  reactions: [-> S @ mu, S -> I @ beta*S*(I + eps*C), I -> C @ q*gamma*I, I -> R @ (1 - q)*gamma*I, C -> R @ Gamma*C,
              S -> @ mu*S, I -> @ mu*I, C -> @ mu*C, R -> @ mu*R]
  initial: {S: 0.1, I: 1e-4, C: 1e-3}
  claims: [r0: beta/(gamma + mu) + q*gamma/(gamma + mu)*eps*beta/(Gamma + mu)]
  expect: [I, C]
- source: Codeço (2001), cholera with a dose response
  compartments: S, I, B
  parameters: {H: 1e4, n: 1e-4, a: 1, K: 1e6, r: 0.2, nb: 0.1, mb: 0.43, e: 10}
  reactions: [-> S @ n*H, S -> @ n*S, S -> I @ a*B/(K + B)*S, I -> @ r*I, -> B @ nb*B, B -> @ mb*B, -> B @ e*I]
  initial: {S: H - 1, I: 1}
  claims: [r0: a*e*H/(r*K*(mb - nb))]
  expect: [I, B]
- source: Hartley, Morris and Smith (2006), hyperinfectious cholera
  compartments: S, I, R, BH, BL
  parameters: {N: 1e4, b: 9e-5, betaH: 0.21, betaL: 0.21, kH: 1400, kL: 1e6, xi: 10, chi: 4.8, delta: 0.033, gamma: 0.2}
  reactions: [-> S @ b*N, S -> I @ betaL*S*BL/(kL + BL) + betaH*S*BH/(kH + BH), I -> R @ gamma*I, -> BH @ xi*I,
              BH -> BL @ chi*BH, BL -> @ delta*BL, S -> @ b*S, I -> @ b*I, R -> @ b*R]
  initial: {S: N - 1, I: 1}
  claims: [r0: xi*N/(gamma + b)*(betaH/(kH*chi) + betaL/(kL*delta))]
  expect: [I, BH, BL]
- source: Castillo-Chavez and Song (2004), tuberculosis with exogenous reinfection
  compartments: S, E, I, T
  parameters: {Lambda: 417, mu: 0.0167, beta: 20, k: 0.005, r: 2, d: 0.1, p: 0.4, sigma: 0.9}
  define: {N: S + E + I + T}
  reactions: [-> S @ Lambda, S -> E @ beta*S*I/N, E -> I @ p*beta*E*I/N, E -> I @ k*E, I -> T @ r*I,
              T -> E @ sigma*beta*T*I/N, I -> @ (mu + d)*I, S -> @ mu*S, E -> @ mu*E, T -> @ mu*T]
  initial: {S: 2e4, E: 100, I: 10}
  claims: [r0: beta/(mu + r + d)*k/(mu + k)]
  expect: [E, I]
- source: Blower et al. (1995), tuberculosis, fast and slow
  compartments: X, L, T
  parameters: {Pi: 2000, mu: 0.04, beta: 5e-4, p: 0.05, v: 0.00256, muT: 0.139}
  reactions: [-> X @ Pi, X -> L @ (1 - p)*beta*X*T, X -> T @ p*beta*X*T, L -> T @ v*L, X -> @ mu*X, L -> @ mu*L,
              T -> @ (mu + muT)*T]
  initial: {X: 1000, T: 1}
  claims: [r0: beta*Pi/mu/(mu + muT)*(p + (1 - p)*v/(v + mu))]
  expect: [L, T]
- source: Hyman, Li and Stanley (1999), staged progression
  compartments: S, I1, I2, I3, A
  parameters: {mu: 0.02, S0: 1e4, r: 5, b1: 0.1, b2: 0.003, b3: 0.02, g1: 13, g2: 0.2, g3: 0.5, delta: 1}
  reactions: [-> S @ mu*S0, S -> I1 @ r*S*(b1*I1 + b2*I2 + b3*I3)/(S + I1 + I2 + I3), I1 -> I2 @ g1*I1, I2 -> I3 @ g2*I2,
              I3 -> A @ g3*I3, A -> @ delta*A, S -> @ mu*S, I1 -> @ mu*I1, I2 -> @ mu*I2, I3 -> @ mu*I3]
  initial: {S: S0, I1: 1}
  claims: [r0: r/(mu + g1)*(b1 + g1/(mu + g2)*(b2 + g2*b3/(mu + g3)))]
  expect: [I1, I2, I3]
- source: Esteva and Vargas (1998), dengue with other hosts to bite
  compartments: SH, IH, RH, SV, IV
  parameters: {NH: 1e4, m: 500, A: 4000, b: 0.5, betaH: 0.75, betaV: 1, muH: 4.6e-5, muV: 0.25, gamma: 0.14}
  reactions: [-> SH @ muH*NH, SH -> IH @ betaH*b/(NH + m)*SH*IV, IH -> RH @ gamma*IH, -> SV @ A,
              SV -> IV @ betaV*b/(NH + m)*SV*IH, SH -> @ muH*SH, IH -> @ muH*IH, RH -> @ muH*RH, SV -> @ muV*SV, IV -> @ muV*IV]
  initial: {SH: NH - 1, IH: 1, SV: 100}
  claims: [r0: sqrt(b^2*betaH*betaV*NH*A/muV/((NH + m)^2*muV*(gamma + muH)))]
  expect: [IH, IV]
- source: Wonham, de-Camino-Beck and Lewis (2004), West Nile virus, with a larval stage
  compartments: SB, IB, RB, XB, LM, SM, EM, IM
  parameters: {a: 0.09, b: 0.88, c: 0.16, k: 0.106, muV: 0.143, g: 0.05, muA: 0.029, muL: 0.02, m: 0.07,
               betaM: muA*(m + muL)/m, B0: 1, M0: 15}
  define: {NB: SB + IB + RB}
  reactions: [SB -> IB @ a*b*IM*SB/NB, IB -> XB @ muV*IB, IB -> RB @ g*IB, -> LM @ betaM*(SM + EM + IM), LM -> SM @ m*LM,
              LM -> @ muL*LM, SM -> EM @ a*c*SM*IB/NB, EM -> IM @ k*EM, SM -> @ muA*SM, EM -> @ muA*EM, IM -> @ muA*IM]
  initial: {SB: B0, SM: M0 - 0.01, IM: 0.01, LM: M0*muA/m}
  claims: [r0: sqrt(a*b/muA*a*c*(M0/B0)*k/(k + muA)/(muV + g))]
  expect: [IB, EM, IM]
- source: Lajmanovich and Yorke (1976), gonorrhoea in two sexes
  compartments: Sm, Im, Sf, If
  parameters: {bm: 0.04, bf: 0.09, gm: 0.1, gf: 0.012, Nm: 900, Nf: 1100}
  reactions: [Sm -> Im @ bm*Sm*If/Nf, Sf -> If @ bf*Sf*Im/Nm, Im -> Sm @ gm*Im, If -> Sf @ gf*If]
  initial: {Sm: Nm - 5, Im: 5, Sf: Nf}
  claims: [r0: sqrt(bm*bf/(gm*gf))]
  expect: [Im, If]
- source: Kribs-Zaleta and Velasco-Hernández (2000), SIS with a leaky, waning vaccine
  compartments: S, I, V
  parameters: {N: 1000, beta: 3, mu: 0.02, phi: 0.5, theta: 0.05, sigma: 0.1, c: 1}
  reactions: [-> S @ mu*N, S -> I @ beta*S*I/N, V -> I @ sigma*beta*V*I/N, I -> S @ c*I, S -> V @ phi*S, V -> S @ theta*V,
              S -> @ mu*S, I -> @ mu*I, V -> @ mu*V]
  initial: {S: N - 1, I: 1}
  claims: [r0: beta/(mu + c)*(mu + theta + sigma*phi)/(mu + theta + phi)]
  expect: [I]
- source: Gumel et al. (2004), SARS with quarantine and isolation
  compartments: S, E, Q, I, J, R
  parameters: {Pi: 136, mu: 3.4e-5, beta: 0.2, eE: 0.1, eQ: 0.05, eJ: 0.36, g1: 0.1, g2: 0.5, k1: 0.1, k2: 0.125,
               d1: 0.0079, d2: 0.0068, s1: 0.0337, s2: 0.0386, D1: g1 + k1 + mu, D2: g2 + d1 + s1 + mu,
               D3: s2 + d2 + mu, D4: mu + k2}
  define: {N: S + E + Q + I + J + R}
  reactions: [-> S @ Pi, S -> E @ beta*S*(I + eE*E + eQ*Q + eJ*J)/N, E -> Q @ g1*E, E -> I @ k1*E, Q -> J @ k2*Q,
              I -> J @ g2*I, I -> R @ s1*I, J -> R @ s2*J, I -> @ (d1 + mu)*I, J -> @ (d2 + mu)*J, S -> @ mu*S,
              E -> @ mu*E, Q -> @ mu*Q, R -> @ mu*R]
  initial: {S: 4e6, E: 6, I: 1}
  claims: [r0: beta*(eE/D1 + k1/(D1*D2) + eQ*g1/(D1*D4) + eJ*k1*g2/(D1*D2*D3) + eJ*g1*k2/(D1*D3*D4))]
  expect: [E, Q, I, J]
- source: Giordano et al. (2020), SIDARTHE, where R, D and E are not what they seem
  compartments: S, I, D, A, R, T, H, E
  parameters: {alpha: 0.57, beta: 0.011, gamma: 0.456, delta: 0.011, eps: 0.171, theta: 0.371, zeta: 0.125, eta: 0.125,
               mu: 0.017, nu: 0.027, tau: 0.01, lambda: 0.034, rho: 0.034, kappa: 0.017, xi: 0.017, sigma: 0.017,
               r1: eps + zeta + lambda, r2: eta + rho, r3: theta + mu + kappa, r4: nu + xi}
  reactions: [S -> I @ S*(alpha*I + beta*D + gamma*A + delta*R), I -> D @ eps*I, I -> A @ zeta*I, I -> H @ lambda*I,
              D -> R @ eta*D, D -> H @ rho*D, A -> R @ theta*A, A -> T @ mu*A, A -> H @ kappa*A, R -> T @ nu*R,
              R -> H @ xi*R, T -> H @ sigma*T, T -> E @ tau*T]
  initial: {S: 1 - 4e-6, I: 3e-6, D: 1e-6}
  claims: [r0: alpha/r1 + beta*eps/(r1*r2) + gamma*zeta/(r1*r3) + delta*eta*eps/(r1*r2*r4) + delta*zeta*theta/(r1*r3*r4)]
  expect: [I, D, A, R]
- source: Nowak and May (2000), a virus that is used up as it infects
  compartments: x, y, v
  parameters: {lambda: 1e5, d: 0.1, a: 0.5, beta: 2e-7, k: 100, u: 5}
  reactions: [-> x @ lambda, x -> @ d*x, x + v -> y @ beta*x*v, y -> @ a*y, y -> y + v @ k*y, v -> @ u*v]
  initial: {x: 1e5, v: 1}
  claims: [r0: beta*lambda*k/(a*(u*d + beta*lambda))]
  expect: [y, v]
- source: Perelson, Kirschner and De Boer (1993), HIV with latent cells, and an immune response that needs infection
  compartments: T, L, A, V, Z
  parameters: {s: 10, d: 0.01, k: 2.4e-5, a: 0.003, muL: 0.02, delta: 0.24, N: 1400, c: 2.4, p: 0.01, q: 0.1, b: 0.1}
  reactions: [-> T @ s, T -> @ d*T, T -> L @ k*T*V, L -> A @ a*L, L -> @ muL*L, A -> @ delta*A + p*A*Z, -> V @ N*delta*A,
              V -> @ c*V, -> Z @ q*A*Z, Z -> @ b*Z]
  initial: {T: 1000, V: 1e-3, Z: 1}
  claims: [r0: k*s/d*N*a/(c*(a + muL))]
  expect: [L, A, V]
- source: Castillo-Chavez et al. (1989), two strains of influenza with cross-immunity
  compartments: X, Y1, Y2, Z1, Z2, V1, V2, W
  parameters: {mu: 4e-5, b1: 0.6, b2: 0.9, g1: 0.33, g2: 0.4, sigma: 0.5}
  reactions: [-> X @ mu, X -> Y1 @ b1*X*(Y1 + V1), X -> Y2 @ b2*X*(Y2 + V2), Y1 -> Z1 @ g1*Y1, Y2 -> Z2 @ g2*Y2,
              Z1 -> V2 @ sigma*b2*Z1*(Y2 + V2), Z2 -> V1 @ sigma*b1*Z2*(Y1 + V1), V1 -> W @ g1*V1, V2 -> W @ g2*V2,
              "C -> @ mu*C for C in X, Y1, Y2, Z1, Z2, V1, V2, W"]
  initial: {X: 0.9, Y1: 0.01, Y2: 0.01, Z1: 0.08}
  claims: [r0: "max(b1/(g1 + mu), b2/(g2 + mu))"]
  expect: [Y1, Y2, V1, V2]
- source: Lloyd-Smith et al. (2009), a reservoir that spills into a host which also transmits
  compartments: Sa, Ia, Sh, Ih, Rh
  parameters: {ba: 0.3, ga: 0.2, spill: 0.01, bh: 0.4, gh: 0.2, Na: 100, Nh: 1000}
  reactions: [Sa -> Ia @ ba*Sa*Ia/Na, Ia -> Sa @ ga*Ia, Sh -> Ih @ Sh*(spill*Ia + bh*Ih)/Nh, Ih -> Rh @ gh*Ih]
  initial: {Sa: Na - 1, Ia: 1, Sh: Nh}
  claims: [r0: "max(ba/ga, bh/gh)"]
  expect: [Ia, Ih]
- source: Diekmann, Heesterbeek and Roberts (2010), section 4, two hosts and one vector
  compartments: S1, I1, S2, I2, Sv, Iv
  parameters: {b1: 0.2, b2: 0.1, c1: 0.3, c2: 0.15, g1: 0.1, g2: 0.25, mu: 0.1, K: 4, r: 0.5}
  reactions: [S1 -> I1 @ b1*S1*Iv, S2 -> I2 @ b2*S2*Iv, I1 -> S1 @ g1*I1, I2 -> S2 @ g2*I2, Sv -> Iv @ Sv*(c1*I1 + c2*I2),
              -> Sv @ r*(Sv + Iv)*(1 - (Sv + Iv)/K), Sv -> @ mu*Sv, Iv -> @ mu*Iv]
  initial: {S1: 1, S2: 1, Sv: 0.1, Iv: 0.01}
  claims: [r0: sqrt(K*(1 - mu/r)/mu*(b1*c1/g1 + b2*c2/g2))]
  expect: [I1, I2, Iv]
- source: Arino and van den Driessche (2003), SIS in two cities, where only the susceptible travel
  compartments: S1, I1, S2, I2
  parameters: {b1: 0.001, b2: 0.0005, gamma: 0.2, m12: 0.02, m21: 0.01, N: 900}
  reactions: [S1 -> I1 @ b1*S1*I1, S2 -> I2 @ b2*S2*I2, I1 -> S1 @ gamma*I1, I2 -> S2 @ gamma*I2, S1 -> S2 @ m12*S1, S2 -> S1 @ m21*S2]
  initial: {S1: N - 1, I1: 1}
  claims: [r0: "max(b1*m21, b2*m12) * N/(m12 + m21)/gamma"]
  expect: [I1, I2]
- source: Busenberg and Cooke (1993), vertical transmission
  compartments: S, I, R
  parameters: {b: 0.02, q: 0.3, beta: 0.1, gamma: 0.03}
  reactions: [-> S @ b*(S + R) + (1 - q)*b*I, -> I @ q*b*I, S -> I @ beta*S*I, I -> R @ gamma*I, S -> @ b*S, I -> @ b*I, R -> @ b*R]
  initial: {S: 0.7, I: 0.1, R: 0.2}
  claims: [r0: beta/(gamma + b - q*b)]
  expect: [I]
- source: Chitnis, Cushing and Hyman (2006), malaria with immigration and crowding
  compartments: Sh, Eh, Ih, Rh, Sv, Ev, Iv
  parameters: {Lh: 0.033, ph: 1.1e-4, pv: 0.13, sv: 0.5, sh: 19, bhv: 0.022, bvh: 0.48, bvr: 0.048, nh: 0.1, nv: 0.091,
               gh: 0.0035, dh: 9e-5, rh: 5.5e-4, m1h: 1.6e-5, m2h: 3e-7, m1v: 0.033, m2v: 2e-5,
               H: (ph - m1h + sqrt((ph - m1h)^2 + 4*m2h*Lh))/(2*m2h), M: (pv - m1v)/m2v, fh: m1h + m2h*H}
  define: {Nh: Sh + Eh + Ih + Rh, Nv: Sv + Ev + Iv, bite: sv*sh/(sv*Nv + sh*Nh)}
  reactions: [-> Sh @ Lh + ph*Nh, Sh -> Eh @ bite*bhv*Iv*Sh, Eh -> Ih @ nh*Eh, Ih -> Rh @ gh*Ih, Rh -> Sh @ rh*Rh,
              Ih -> @ dh*Ih, "X -> @ (m1h + m2h*Nh)*X for X in Sh, Eh, Ih, Rh", -> Sv @ pv*Nv,
              Sv -> Ev @ bite*(bvh*Ih + bvr*Rh)*Sv, Ev -> Iv @ nv*Ev, "X -> @ (m1v + m2v*Nv)*X for X in Sv, Ev, Iv"]
  initial: {Sh: 500, Eh: 10, Ih: 30, Sv: 4000, Ev: 100, Iv: 50}
  claims:
    - r0: sv*sh/(sv*M + sh*H) * sqrt(nv/(nv + pv)*H*bhv/pv * nh/(nh + fh)*M/(gh + dh + fh)*(bvh + bvr*gh/(rh + fh)))
  expect: [Eh, Ih, Rh, Ev, Iv]
