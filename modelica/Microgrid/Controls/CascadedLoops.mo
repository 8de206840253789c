within Microgrid.Controls;
model CascadedLoops "A voltage loop around a current loop"
  extends Interfaces.InnerLoops;
  VoltageLoop voltageLoop(final rating = rating, final voltage = voltage, final Cf = Cf);
  CurrentLoop currentLoop(final rating = rating, final voltage = voltage, final Lf = Lf);
equation
  connect(voRef, voltageLoop.voRef);
  connect(vo, voltageLoop.vo);
  connect(io, voltageLoop.io);
  connect(voltageLoop.ilRef, ilRef);
  connect(ilLimited, currentLoop.ilRef);
  connect(il, currentLoop.il);
  connect(currentLoop.vi, vi);
end CascadedLoops;
