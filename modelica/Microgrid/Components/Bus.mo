within Microgrid.Components;
model Bus "A node of a system drawn in Modelica: a large resistor to ground gives it a voltage"
  extends Interfaces.OnePort;
  parameter Units.Resistance rN(min = 1e-6) = 1e6*(voltage/Constants.designVoltage)^2 "Node resistor, per phase";
equation
  v = rN*i;
end Bus;
