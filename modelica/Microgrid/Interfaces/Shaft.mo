within Microgrid.Interfaces;
type Shaft = enumeration(
    power "The torque is Pm over the speed",
    torque "The torque is Pm") "How the mechanical power drives the shaft"
  annotation(Documentation(info = "<html>
<p>See <a href=\"modelica://Microgrid.Components.SynchronousMachine\">SynchronousMachine</a>.</p>
</html>"));
