within Microgrid.Components;
model Line "Series resistance and inductance"
  extends Interfaces.TwoPort;
  import Microgrid.Functions.j;
  parameter Units.Resistance R(min = 0) = 0.23*(voltage/Constants.designVoltage)^2 "Resistance, per phase";
  parameter Units.Resistance X(min = 0) = 0.1*(voltage/Constants.designVoltage)^2 "Reactance at nominal frequency, instead of L"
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
end Line;
