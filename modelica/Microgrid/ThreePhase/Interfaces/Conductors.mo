within Microgrid.ThreePhase.Interfaces;
partial model Conductors "Up to three coupled conductors in series, with the earth or the neutral as their return"
  extends Abc.Interfaces.Branch;
  extends Phased;
  parameter Units.ApparentPower rating(min = 0) = 0 "Rated power, for warnings and per-unit values; 0 for none"
    annotation(__Microgrid_rating = true, Dialog(group = "Rating"));
  parameter Units.Resistance R(min = 0) = 0.23*(voltage/Constants.designVoltage)^2 "Resistance, per phase"
    annotation(__Microgrid_sizing = true, Dialog(group = "Positive sequence"));
  parameter Units.Resistance X(min = 0) = 0.1*(voltage/Constants.designVoltage)^2 "Reactance at nominal frequency, instead of L"
    annotation(__Microgrid_sizing = true, Dialog(group = "Positive sequence"));
  parameter Units.Inductance L(min = 0) = X/system.omegaNominal "Inductance, per phase"
    annotation(__Microgrid_sizing = true, Dialog(group = "Positive sequence"));
  parameter Units.Resistance R0(min = 0) = R "Zero-sequence resistance"
    annotation(__Microgrid_sizing = true, __Microgrid_abc = "zeroSequence", Dialog(group = "Zero sequence"));
  parameter Units.Resistance X0(min = 0) = system.omegaNominal*L "Zero-sequence reactance at nominal frequency, instead of L0"
    annotation(__Microgrid_sizing = true, __Microgrid_abc = "zeroSequence", Dialog(group = "Zero sequence"));
  parameter Units.Inductance L0(min = 0) = X0/system.omegaNominal "Zero-sequence inductance"
    annotation(__Microgrid_sizing = true, __Microgrid_abc = "zeroSequence", Dialog(group = "Zero sequence"));
  parameter Units.Resistance Rmatrix[3, 3] = {{Rs, Rm, Rm}, {Rm, Rs, Rm}, {Rm, Rm, Rs}} "Resistances of the phases a, b and c, instead of R and R0"
    annotation(__Microgrid_abc = "unbalanced", Dialog(group = "By phase"));
  parameter Units.Resistance Xmatrix[3, 3] = {{Xs, Xm, Xm}, {Xm, Xs, Xm}, {Xm, Xm, Xs}} "Reactances at nominal frequency, instead of X and X0"
    annotation(__Microgrid_sizing = true, __Microgrid_abc = "unbalanced", Dialog(group = "By phase"));
  parameter Units.Inductance Lmatrix[3, 3] = {
    {Xmatrix[1, 1]/system.omegaNominal, Xmatrix[1, 2]/system.omegaNominal, Xmatrix[1, 3]/system.omegaNominal},
    {Xmatrix[2, 1]/system.omegaNominal, Xmatrix[2, 2]/system.omegaNominal, Xmatrix[2, 3]/system.omegaNominal},
    {Xmatrix[3, 1]/system.omegaNominal, Xmatrix[3, 2]/system.omegaNominal, Xmatrix[3, 3]/system.omegaNominal}} "Inductances, instead of Xmatrix"
    annotation(__Microgrid_abc = "unbalanced", Dialog(group = "By phase"));
  parameter Boolean inductive = present[1]*Lmatrix[1, 1] + present[2]*Lmatrix[2, 2] + present[3]*Lmatrix[3, 3] > 0 "Whether the currents are states"
    annotation(Evaluate = true, __Microgrid_derived = true, Dialog(tab = "Advanced", enable = false));
  Units.Current i[3](each start = 0, each fixed = inductive) "Series currents towards the to port";
protected
  final parameter Units.Resistance Rs = (R0 + 2*R)/3 "Self";
  final parameter Units.Resistance Rm = (R0 - R)/3 "Mutual";
  final parameter Units.Resistance Xs = system.omegaNominal*(L0 + 2*L)/3;
  final parameter Units.Resistance Xm = system.omegaNominal*(L0 - L)/3;
  final parameter Real inverted[3, 3] = inverse(if inductive then Lmatrix else Rmatrix, present);
  final parameter Boolean passive = definite(if inductive then Lmatrix else Rmatrix, present);
  final parameter Boolean lossy = definite(Rmatrix + identity(3)*(1e-6*max(abs(Rmatrix)) + 1e-30), present) "Whether no current draws power from the resistances";
equation
  assert(lossy, "Rmatrix must be symmetric, with both of its triangles, and positive semidefinite");
  assert(passive, "its inductances, or without any its resistances, must be symmetric and positive definite. Join buses without impedance by a Breaker");
  if inductive then
    der(i) = inverted*(port_from.v - port_to.v - Rmatrix*(present .* i)) - vanishing*absent .* i;
  else
    i = inverted*(port_from.v - port_to.v);
  end if;
  annotation(Documentation(info = "<html>
<pre>
Lmatrix di/dt + Rmatrix i = v_from - v_to
</pre>
<p>From sequence data, each matrix has (Z0 + 2 Z)/3 on its diagonal and (Z0 - Z)/3 elsewhere. The rows and columns of a
missing phase are left out.</p>
</html>"));
end Conductors;
