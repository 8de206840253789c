within Microgrid.Interfaces;
type Rotor = enumeration(
    salient "Salient poles, with one damper in the q axis",
    round "A solid cylinder, with two circuits in the q axis") "Form of the rotor"
  annotation(Documentation(info = "<html>
<p>See <a href=\"modelica://Microgrid.Components.SynchronousMachine\">SynchronousMachine</a>.</p>
</html>"));
