within Microgrid.Filters;
model DcLoad "A lossless bridge that feeds a capacitor and a resistor"
  extends Interfaces.Rated;
  extends Icons.Block;
  parameter Units.Capacitance Cdc(min = 1e-15) = 2040e-6/(impedanceScale*frequencyScale) "Dc capacitance"
    annotation(Dialog(group = "Circuit"));
  parameter Units.Resistance Rdc(min = 1e-9) = 70*impedanceScale "Dc resistance, which takes vdc^2/Rdc"
    annotation(Dialog(group = "Circuit"));
  parameter Units.Voltage vdcStart(min = 1e-3) = 700*voltageScale "Dc voltage at the start"
    annotation(Dialog(group = "Start"));
  Interfaces.RealInput vi[2](each unit = "V") "Bridge voltage"
    annotation(Placement(transformation(origin = {0, 110}, extent = {{-10, -10}, {10, 10}}, rotation = 270)));
  Interfaces.RealInput il[2](each unit = "A") "Current into the bridge"
    annotation(Placement(transformation(origin = {110, 0}, extent = {{-10, -10}, {10, 10}}, rotation = 180)));
  Interfaces.RealOutput vMeasured(unit = "V") "Dc voltage, to its controller"
    annotation(Placement(transformation(origin = {-110, 0}, extent = {{-10, -10}, {10, 10}}, rotation = 180)));
  Units.Voltage vdc(start = vdcStart, fixed = not system.steadyStart, nominal = voltage) "Dc voltage";
equation
  assert(vdc > 0, "the dc voltage has collapsed");
  Cdc*der(vdc) = vi*il/vdc - vdc/Rdc;
  vMeasured = vdc;
initial equation
  if system.steadyStart then
    der(vdc) = 0;
  end if;
  annotation(
    Icon(graphics = {
      Line(points = {{-35, 6}, {-35, 40}, {35, 40}, {35, -40}, {-35, -40}, {-35, -6}}, color = {0, 90, 160}),
      Line(points = {{-55, 6}, {-15, 6}}, color = {0, 90, 160}),
      Line(points = {{-55, -6}, {-15, -6}}, color = {0, 90, 160}),
      Rectangle(extent = {{25, -24}, {45, 24}}, lineColor = {0, 90, 160}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid)}),
    Documentation(info = "<html>
<pre>
Cdc d(vdc)/dt = (vid ild + viq ilq)/vdc - vdc/Rdc
</pre>
<p>The equation holds only while vdc is positive. The defaults follow
<a href=\"modelica://Microgrid.UsersGuide.References\">Bottrell (2014)</a>.</p>
</html>"));
end DcLoad;
