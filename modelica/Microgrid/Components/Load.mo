within Microgrid.Components;
model Load "Constant impedance in star: a resistor, or a resistor and an inductor in series"
  extends Interfaces.OnePort;
  import Microgrid.Functions.j;
  parameter Units.Power P(min = 0) = 5808 "Active power at rated voltage, instead of R and L"
    annotation(__Microgrid_sizing = true);
  parameter Units.ReactivePower Q(min = 0) = 0 "Reactive power at rated voltage, instead of R and L"
    annotation(__Microgrid_sizing = true);
  parameter Units.Resistance R(min = 0) = voltage^2*P/(P^2 + Q^2) "Resistance, per phase";
  parameter Units.Resistance X(min = 0) = voltage^2*Q/(P^2 + Q^2) "Reactance at nominal frequency, instead of L"
    annotation(__Microgrid_sizing = true);
  parameter Units.Inductance L(min = 0) = X/system.omegaNominal "Inductance, per phase";
  parameter Boolean inductive = L > 0 "Whether the current is a state" annotation(Evaluate = true, __Microgrid_derived = true);
  Units.Current iD(start = 0, fixed = inductive) = i[1] "Current, d";
  Units.Current iQ(start = 0, fixed = inductive) = i[2] "Current, q";
equation
  assert(R > 0 or L > 0, "R and L are both zero");
  if inductive then
    L*(der({iD, iQ}) + system.omega*j(i)) + R*i = v;
  else
    R*i = v;
  end if;
end Load;
