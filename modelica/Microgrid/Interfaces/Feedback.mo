within Microgrid.Interfaces;
type Feedback = enumeration(
    throttle "The actuator's position",
    power "The electrical power") "What the droop acts on"
  annotation(Documentation(info = "<html>
<p>See <a href=\"modelica://Microgrid.Governors.DEGOV1\">DEGOV1</a>.</p>
</html>"));
