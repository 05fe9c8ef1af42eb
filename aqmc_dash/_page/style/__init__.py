"""How the page looks: colours, safe HTML, and Panel's components in that style."""
