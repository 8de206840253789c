within Microgrid.Interfaces;
partial model Branch "A component between two buses, whose two currents may differ"
  outer System system;
  parameter Units.Voltage voltage(min = 1e-3) = system.voltage "Rated voltage, line-to-line rms; in a case, that of its from bus"
    annotation(Dialog(group = "Rating"));
  Port port_from
    annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
  Port port_to
    annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
  Units.Power p_from "Active power into the from port";
  Units.ReactivePower q_from "Reactive power into the from port";
  Units.Power p_to "Active power into the to port";
  Units.ReactivePower q_to "Reactive power into the to port";
equation
  p_from = port_from.v*port_from.i;
  q_from = port_from.v*Functions.j(port_from.i);
  p_to = port_to.v*port_to.i;
  q_to = port_to.v*Functions.j(port_to.i);
  annotation(Documentation(info = "<html>
<p>Add four equations that relate the voltages and currents of the two ports. Where the same current passes through
both, extend <a href=\"modelica://Microgrid.Interfaces.TwoPort\">TwoPort</a>.</p>
</html>"));
end Branch;
