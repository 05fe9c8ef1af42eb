"""The widgets that edit the settings. They follow from the declarations of the parameters."""
