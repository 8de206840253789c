within Microgrid.Filters;
model CouplingInductor "The inductor between an inverter's filter and its bus"
  extends Interfaces.Rated;
  extends Interfaces.TwoFidelities;
  extends Icons.Block;
  import Microgrid.Functions.j;
  parameter Units.Inductance Lc(min = 1e-12) = 0.35e-3*impedanceScale/frequencyScale "Coupling inductance, per phase"
    annotation(Dialog(group = "Circuit"));
  parameter Units.Resistance rc(min = 0) = 0.03*impedanceScale "Resistance of the coupling inductor, per phase"
    annotation(Dialog(group = "Circuit"));
  Interfaces.RealInput w(unit = "rad/s") "Speed of the inverter's frame"
    annotation(Placement(transformation(origin = {0, 110}, extent = {{-10, -10}, {10, 10}}, rotation = 270)));
  Interfaces.RealInput vo[2](each unit = "V") "Capacitor voltage"
    annotation(Placement(transformation(extent = {{-120, -10}, {-100, 10}})));
  Interfaces.RealInput vb[2](each unit = "V") "Bus voltage, in the inverter's frame"
    annotation(Placement(transformation(origin = {110, 0}, extent = {{-10, -10}, {10, 10}}, rotation = 180)));
  Interfaces.RealOutput io[2](each unit = "A") "Output current"
    annotation(Placement(transformation(origin = {0, -110}, extent = {{-10, -10}, {10, 10}}, rotation = 270)));
  Units.Current iod(start = 0, fixed = not (rms or system.steadyStart), nominal = current) "Output current, d";
  Units.Current ioq(start = 0, fixed = not (rms or system.steadyStart), nominal = current) "Output current, q";
equation
  io = {iod, ioq};
  if rms then
    io = Functions.divide(vo - vb, rc, system.omegaNominal*Lc);
  else
    Lc*(der({iod, ioq}) + w*j(io)) + rc*io = vo - vb;
  end if;
initial equation
  if system.steadyStart and not rms then
    der({iod, ioq}) = zeros(2);
  end if;
  annotation(
    Icon(graphics = {
      Line(points = {{-75, 0}, {75, 0}}, color = {0, 90, 160}),
      Rectangle(extent = {{-40, -14}, {40, 14}}, lineColor = {0, 90, 160}, fillColor = {0, 90, 160}, fillPattern = FillPattern.Solid),
      Text(extent = {{-25, -95}, {25, -70}}, textString = "io", textColor = {110, 110, 110})}),
    Documentation(info = "<html>
<pre>
emt:  Lc (d(io)/dt + j w io) + rc io = vo - vb
rms:  (rc + j omegaNominal Lc) io = vo - vb
</pre>
<p>The defaults follow <a href=\"modelica://Microgrid.UsersGuide.References\">Pogaku, Prodanovic and Green
(2007)</a>.</p>
</html>"));
end CouplingInductor;
