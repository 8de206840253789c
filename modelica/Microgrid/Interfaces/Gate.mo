within Microgrid.Interfaces;
type Gate = enumeration(
    least "The lesser of the two demands",
    speed "The speed control's demand alone",
    temperature "The temperature control's demand alone") "Which demand reaches the valve"
  annotation(Documentation(info = "<html>
<p>See <a href=\"modelica://Microgrid.Governors.GAST\">GAST</a>.</p>
</html>"));
