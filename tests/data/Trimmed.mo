package Trimmed
  model Compensator "A shunt susceptance, which the steady state sets to give its bus a voltage"
    extends Microgrid.Interfaces.OnePort;
    parameter Real target(unit = "V") = voltage;
    input Real order(unit = "S", start = 0.001) annotation(__Microgrid_trim = "excess");
    output Real excess(unit = "V") = sqrt(v*v + 1e-12) - target;
    Real B(unit = "S", start = 0, fixed = true);
  equation
    0.02*der(B) = order - B;
    i = B*Microgrid.Functions.j(v);
  end Compensator;

  model NoSuchOutput
    extends Compensator;
    input Real other annotation(__Microgrid_trim = "B");
  end NoSuchOutput;

  model SameOutput
    extends Compensator;
    input Real other annotation(__Microgrid_trim = "excess");
  end SameOutput;

  model NoInput
    extends Compensator;
    parameter Real other = 1 annotation(__Microgrid_trim = "excess");
  end NoInput;
end Trimmed;
