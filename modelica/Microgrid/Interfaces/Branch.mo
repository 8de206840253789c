within Microgrid.Interfaces;
partial model Branch "A component between two buses, whose two currents may differ"
  outer System system;
  parameter Units.Voltage voltage(min = 1e-3) = system.voltage "Rated voltage, line-to-line rms; in a case, that of its from bus";
  Port port_from;
  Port port_to;
  Units.Power p_from "Active power into the from port";
  Units.ReactivePower q_from "Reactive power into the from port";
  Units.Power p_to "Active power into the to port";
  Units.ReactivePower q_to "Reactive power into the to port";
equation
  p_from = port_from.v*port_from.i;
  q_from = port_from.v*Functions.j(port_from.i);
  p_to = port_to.v*port_to.i;
  q_to = port_to.v*Functions.j(port_to.i);
end Branch;
