within Microgrid.Controls;
model VirtualImpedance "Lowers the voltage reference as an impedance in series would"
  extends Interfaces.Rated;
  extends Interfaces.TwoFidelities;
  extends Icons.Block;
  parameter Units.Resistance Rv = 0 "Virtual resistance, per phase"
    annotation(Dialog(group = "Impedance"));
  parameter Units.Resistance Xv = 0 "Virtual reactance at nominal frequency, instead of Lv"
    annotation(__Microgrid_sizing = true, Dialog(group = "Impedance"));
  parameter Units.Inductance Lv = Xv/system.omegaNominal "Virtual inductance, per phase"
    annotation(Dialog(group = "Impedance"));
  Interfaces.RealInput w(unit = "rad/s") "Speed of the inverter's frame"
    annotation(Placement(transformation(origin = {0, 110}, extent = {{-10, -10}, {10, 10}}, rotation = 270)));
  Interfaces.RealInput e[2](each unit = "V") "Voltage behind the impedance"
    annotation(Placement(transformation(extent = {{-120, -10}, {-100, 10}})));
  Interfaces.RealInput io[2](each unit = "A") "Output current"
    annotation(Placement(transformation(origin = {0, -110}, extent = {{-10, -10}, {10, 10}}, rotation = 90)));
  Interfaces.RealOutput voRef[2](each unit = "V") "Reference of the capacitor voltage"
    annotation(Placement(transformation(extent = {{100, -10}, {120, 10}})));
equation
  voRef = e - Rv*io - (if rms then system.omegaNominal else w)*Lv*Functions.j(io);
  annotation(
    Icon(graphics = {
      Line(points = {{-75, 0}, {75, 0}}, color = {0, 0, 127}),
      Rectangle(extent = {{-40, -14}, {40, 14}}, lineColor = {0, 0, 127}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid, pattern = LinePattern.Dash)}),
    Documentation(info = "<html>
<pre>
voRef = e - (Rv + j w Lv) io
</pre>
<p>It dissipates nothing, and has no term in d(io)/dt. Either part may be negative. At rms, w is the nominal
speed.</p>
</html>"));
end VirtualImpedance;
